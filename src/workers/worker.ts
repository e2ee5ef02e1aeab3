import { serveTasks } from './serve.js';
import { TASKS } from './tasks.js';

serveTasks(TASKS);
