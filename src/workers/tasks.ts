import type { ErrorFields } from '../errors.js';
import { scanSplit } from '../sources/rdf/scan-split.js';

/** What a worker can do. Tasks take and return plain data, and never touch the engine. */
export const TASKS = { scanSplit };

export type TaskName = keyof typeof TASKS;
export type TaskInput<Name extends TaskName> = Parameters<(typeof TASKS)[Name]>[0];
export type TaskOutput<Name extends TaskName> = ReturnType<(typeof TASKS)[Name]>;

export type TaskRequest = Readonly<{ name: TaskName; input: TaskInput<TaskName> }>;
export type TaskReply = Readonly<{ output: TaskOutput<TaskName> } | { error: ErrorFields }>;
