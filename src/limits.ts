// The limits that a user can meet, each with its unit and reason. docs/limits.md lists them. A size that only chooses
// between two ways to one answer, or that a format dictates, stands beside its code.

const KiB = 1024;
const MiB = 1024 * KiB;
const GiB = 1024 * MiB;

/** As in PostgreSQL. A stray protocol on the port is refused by its first four bytes. */
export const STARTUP_BYTES_MAX = 10_000;
/** A socket that never finishes its startup message must not hold a connection slot. */
export const STARTUP_MILLISECONDS_MAX = 60_000;
/** Checked against the length prefix, so an oversized message is refused before it is buffered. */
export const MESSAGE_BYTES_MAX = 16 * MiB;
/** Each connection holds buffers and an engine context. */
export const CONNECTIONS_MAX = 500;
/** Statements are parsed on the thread that serves every connection. */
export const QUERY_CHARACTERS_MAX = 1 * MiB;
/** So are literals and parameters, up to this length. A longer array, JSON or bytea is read while the statement runs. */
export const BOUND_LITERAL_CHARACTERS_MAX = 256 * KiB;
/** The statement tree is walked recursively, here and in the engine. */
export const STATEMENT_DEPTH_MAX = 400;
/** Planning takes twice as long for each level, and a second or more at this one. */
export const SUBQUERY_DEPTH_MAX = 20;
/** The planner needs several seconds and half a gigabyte for this many. */
export const INNER_JOINS_MAX = 128;
/** The same for the operands of one AND or OR, and for the keys of GROUP BY or ORDER BY. */
export const CONDITIONS_MAX = 10_000;
export const KEYS_MAX = 4000;
/** Each is compared with those before it. The engine nests them, and stops short of this depth. */
export const FROM_ITEMS_MAX = 1000;
/** The engine nests each WITH query in the one before it, and stops short of this depth. */
export const COMMON_TABLES_MAX = 1000;
/** Some forms repeat their operand, so nesting them could double a statement's size at each level. */
export const STATEMENT_NODES_MAX = 1_000_000;
/** What the binder may add to one expression by using its arguments several times. */
export const REPEATED_NODES_MAX = 50_000;
/** Arrays, structs and maps inside each other, and all fields of those structs. A CIM class in HiveQL nests ten deep. */
export const TYPE_DEPTH_MAX = 64;
export const TYPE_PARTS_MAX = 10_000;
/** The same bound, on the text that the engine is given. */
export const ENGINE_SQL_CHARACTERS_MAX = 64 * MiB;
/** A width in Hive's `printf` is padded to for every row. */
export const FORMAT_WIDTH_MAX = 100_000;
/** The engine's decimals hold this many digits. */
export const NUMERIC_DIGITS_MAX = 38;
/** Of those, the decimals of a bare numeric. PostgreSQL gives this many to a quotient below 1. */
export const BARE_NUMERIC_SCALE = 20;
/** As in PostgreSQL. The text of an array is read recursively. */
export const ARRAY_DIMENSIONS_MAX = 6;
/** The protocol counts parameters in 16 bits. */
export const PARAMETERS_MAX = 65_535;
/** PostgreSQL's own bound, which its clients may assume. */
export const COLUMNS_MAX = 1600;

/** Before the login is done, a message is a few hundred bytes. */
export const LOGIN_MESSAGE_BYTES_MAX = 4 * KiB;
/** Prepared statements, and open cursors and portals, of one connection: each holds memory until it is closed. */
export const PREPARED_STATEMENTS_MAX = 10_000;
export const PORTALS_MAX = 1000;
/** A Thrift request has about twenty values, and one for each setting. The structs nest four deep. */
export const THRIFT_VALUES_MAX = 10_000;
export const THRIFT_DEPTH_MAX = 16;
/** Before the login is done, a Thrift request also has the client's settings. */
export const THRIFT_LOGIN_BYTES_MAX = 64 * KiB;
/** A fetch is built whole, so it ends here whatever number of rows was asked for. */
export const FETCH_BYTES_MAX = 8 * MiB;
/** This much of the start of a result is kept, for a Hive client that goes back to the first row. */
export const REWIND_BYTES_MAX = 4 * MiB;
/** A page that is made ahead takes a thread and memory, so a Hive session with more open operations gets none. */
export const READ_AHEAD_OPERATIONS_MAX = 4;
/** They outlive their clients, and must leave slots for the others. */
export const HTTP_SESSIONS_MAX = CONNECTIONS_MAX / 2;
/** SHOW and Hive's metadata calls match it against every name, while other clients wait. */
export const NAME_PATTERN_CHARACTERS_MAX = 1 * KiB;
/** An operation's log is kept until the operation is closed. */
export const OPERATION_LOG_LINES_MAX = 1000;
/** A SCROLL cursor keeps every row that it has passed. */
export const SCROLL_BYTES_MAX = 512 * MiB;
/** Without SCROLL, a cursor keeps its rows, and so can go back, until they are this large. */
export const PLAIN_CURSOR_BYTES_MAX = 4 * MiB;
/** The mirror runs one statement at a time, so a stuck one would keep every client from the system catalogs. */
export const CATALOG_QUERY_MILLISECONDS_MAX = 30_000;
/** The mirror hands over a result whole. */
export const CATALOG_ROWS_MAX = 1_000_000;

/** Stops an archive that contains itself. */
export const ARCHIVE_DEPTH_MAX = 8;
/** Grid models shrink 10 to 50 times. Far beyond that, an archive would only fill the disk. */
export const ARCHIVE_EXPANSION_RATIO_MAX = 500;
/** Small archives of repetitive data are harmless whatever their ratio. */
export const ARCHIVE_EXPANSION_BYTES_FREE = 256 * MiB;

/** The declaration, comments, DOCTYPE and root tag are held whole. */
export const XML_PROLOG_BYTES_MAX = 4 * MiB;
/** Nested objects are read recursively. Real compounds go about eight elements deep. */
export const XML_DEPTH_MAX = 256;
/** Repeated attributes are found by comparing each pair. */
export const XML_ATTRIBUTES_MAX = 512;
/** An element that declares one copies them all. */
export const XML_NAMESPACES_MAX = 512;
/** One entity, fully expanded. Entities in CIM files abbreviate namespaces. */
export const XML_ENTITY_BYTES_MAX = 64 * KiB;
/** Entities that refer to entities are expanded recursively. */
export const XML_ENTITY_DEPTH_MAX = 16;
/** All entity references of a file together may yield this much beyond the file's own size. */
export const XML_ENTITY_EXTRA_BYTES_MAX = 16 * MiB;
/** An object is held whole. Without this, one unclosed comment would pull in the entire file. */
export const CIM_OBJECT_BYTES_MAX = 512 * MiB;
/** Ids and values of one model, without markup, are addressed by 32-bit offsets. */
export const CIM_TEXT_BYTES_MAX = 2 * GiB - 1;
/** A file of triples is held whole by one worker, with its ids as strings. */
export const TURTLE_BYTES_MAX = 512 * MiB;
/** It is held as a tree, three times over. */
export const JSON_LD_BYTES_MAX = 256 * MiB;
/** The distinct ids and names of one such file. They are keys of a Map. */
export const CIM_TERMS_MAX = 10_000_000;
/** Blank nodes, lists, arrays and objects inside each other are read recursively. */
export const CIM_NESTING_MAX = 128;
/** The start of such a file must show that it is a model. */
export const CIM_SAMPLE_BYTES = 1 * MiB;
/** Of stray text, `cim_issues` has this much. */
export const CIM_ISSUE_BYTES_MAX = 1000;
/** Each class becomes a table. The whole standard has about 1,600. */
export const CIM_CLASSES_MAX = 5000;
/** Below this, a split costs more to hand to a worker than to parse. */
export const SPLIT_BYTES_MIN = 64;
/** A worker holds its split whole. */
export const SPLIT_BYTES_MAX = 1 * GiB;

/** A row is held whole. Without this, one unclosed quote would pull in the entire file. */
export const CSV_ROW_BYTES_MAX = 2 * MiB;
/** A group, a name and a unit. Rows of text above them are taken for titles. */
export const CSV_HEADER_ROWS_MAX = 3;

/** A segment is held whole. Those of MSCONS have less than a few hundred. */
export const EDIFACT_SEGMENT_CHARACTERS_MAX = 64 * KiB;
/** An id or name of a meter format is written out again for each of its readings. */
export const METER_TEXT_CHARACTERS_MAX = 1000;
/** A time series of a market document, or a row of a sheet, is held whole. A year of quarter-hours takes about 4 MiB. */
export const XML_ELEMENT_BYTES_MAX = 16 * MiB;
/** One point of a curve of type A03 can stand for any number of rows. This is for a file, and is 285 years of quarter-hours. */
export const MARKET_REPEATED_ROWS_MAX = 10_000_000;
/** A workbook's shared strings and styles are held in memory. A million different times as text take about 40 MiB. */
export const XLSX_TABLE_BYTES_MAX = 128 * MiB;
/** Each is unpacked to see whether it has values. A sheet for each day of a year must fit. */
export const XLSX_SHEETS_MAX = 500;
/** As in Excel. A line is written for each, with values or without. */
export const XLSX_ROWS_MAX = 1_048_576;

/** A store that fails this often in a row is down, and the load is to say so. */
export const REMOTE_ATTEMPTS_MAX = 4;
/** An S3 server that stays silent this long has failed an attempt. */
export const REMOTE_SILENCE_MILLISECONDS_MAX = 60_000;

/** A block is held whole. Writers make them about 64 KiB. */
export const AVRO_BLOCK_BYTES_MAX = 256 * MiB;
/** The header is read whole. It has the schema, at about a hundred bytes for each field. */
export const AVRO_HEADER_BYTES_MAX = 4 * MiB;

/** A source keeps this many of its load's warnings, for as long as it is loaded. */
export const WARNINGS_KEPT = 100;

/** A series is held whole, as eight bytes for each value, and is copied to its worker. */
export const SERIES_ROWS_MAX = 20_000_000;
/** Each is a scan of its own. */
export const GROUPING_SETS_MAX = 64;
/** A task that ends its worker or R process this often is taken for the cause. */
export const TASK_ATTEMPTS_MAX = 3;
/** A warning for each of 50,000 meters would bury the result. */
export const SCRIPT_NOTICES_MAX = 20;
/** A module that never finishes loading must not keep the server from starting. */
export const SCRIPT_LOAD_MILLISECONDS_MAX = 30_000;
/** A program may write this many times its input, and these amounts beyond. More is taken for a loop without end. */
export const TRANSFORM_GROWTH_MAX = 100;
export const TRANSFORM_LINES_FREE = 10_000_000;
export const TRANSFORM_BYTES_FREE = 256 * MiB;
/** A line is held whole. */
export const TRANSFORM_LINE_BYTES_MAX = 16 * MiB;

/** What the cluster cannot run, the server runs on rows that it fetches. `fetch_limit` in `--engine` changes this. */
export const FETCHED_ROWS_DEFAULT = 1_000_000;
/** Rules repeat their operands, and Spark compiles an expression whole. A longer one is left to the server. */
export const CLUSTER_SQL_CHARACTERS_MAX = 1 * MiB;
/** Remote files that the cluster cannot read where they lie pass through the server's disk. */
export const DOWNLOADED_BYTES_MAX = 16 * GiB;
/** The folder of `--scripts` goes to every executor as part of one script. */
export const SHIPPED_SCRIPT_BYTES_MAX = 64 * MiB;

/** A transaction that wants more rows of one table locks all of its rows. */
export const LOCKED_ROWS_MAX = 100_000;
/** A rollback to a savepoint repeats the writes before it, of which a transaction keeps about this much. */
export const JOURNAL_BYTES_MAX = 256 * 1024 * 1024;
/** Of one session. Each is kept in a list that every unlock goes through. */
export const SESSION_LOCKS_MAX = 10_000;
/** An INSERT of more rows does not lock their keys, for which it would have to compute them twice. */
export const LOCKED_KEYS_MAX = 1000;
/** The ids of changed rows are kept while an older snapshot is open. Past this, it takes every row of a table for changed. */
export const REMEMBERED_ROWS_MAX = 1_000_000;
/** A SERIALIZABLE transaction repeats its look-ups at its commit. After more in one table, it has read the whole table. */
export const NOTED_READS_MAX = 100;

/** The statements that have ended are kept in memory, each with this much of its text and of its error. */
export const HISTORY_STATEMENTS_MAX = 1000;
export const HISTORY_CHARACTERS_MAX = 10_000;
/** A script that is sent as one query has a stage for each of its statements. */
export const HISTORY_STAGES_MAX = 200;
/** As in PostgreSQL, pg_stat_activity has only the start of a statement. */
export const ACTIVITY_CHARACTERS_MAX = 1023;
/** The console asks for its list of statements every second. It shows those that run, and this many of the latest. */
export const JOBS_SHOWN_MAX = 100;
/** A page holds a result whole. */
export const CONSOLE_ROWS_MAX = 200_000;
export const CONSOLE_CHARACTERS_MAX = 64 * MiB;
/** A page can go without a word, so one user's oldest session or login gives way to a new one, and idle ones end. */
export const CONSOLE_SESSIONS_MAX = 20;
export const CONSOLE_SESSION_MILLISECONDS = 30 * 60_000;
export const CONSOLE_LOGINS_MAX = 100;
export const CONSOLE_IDLE_MILLISECONDS = 12 * 60 * 60_000;
/** A drawing goes to the page whole, and is made on the thread that serves every connection. */
export const DRAWN_EQUIPMENT_MAX = 250_000;

/** Each worker is a thread with a heap of its own. */
export const WORKERS_MAX = 256;
/** The engine works in blocks of 256 KiB, and needs several for each thread and column. */
export const MEMORY_BYTES_MIN = 16 * MiB;
/** A day. A timer overflows at 24 days. */
export const STOP_SECONDS_MAX = 86_400;

/** The engine notices an interrupt only between vectors. After this long the client is answered without it. */
export const INTERRUPT_MILLISECONDS_MAX = 1000;
/** How long a stop waits for engine calls that it has interrupted. */
export const CLOSE_MILLISECONDS_MAX = 2000;
/** After a second signal, the process ends itself if it has not stopped in good order by then. */
export const HURRIED_STOP_MILLISECONDS_MAX = 5000;
/**
 * The engine does not count the values that it is computing, so the whole process is held to this many times
 * `--memory`. A small `--memory` gets the margin instead, since the server itself needs some hundred megabytes.
 */
export const PROCESS_MEMORY_RATIO_MAX = 1.75;
export const PROCESS_MEMORY_MARGIN_BYTES = 768 * MiB;
/** The share of `--memory` for the columns that look-ups have packed. Past it, the engine answers them. */
export const PACKED_MEMORY_RATIO_MAX = 0.1;
/** A row of a result is encoded in one go on the main thread. */
export const RESULT_ROW_BYTES_MAX = 256 * MiB;
export const RESULT_ELEMENTS_MAX = 2_000_000;
/** An argument or result of a function that runs in JavaScript. V8 aborts the process at arrays of twice this length. */
export const UDF_VALUE_BYTES_MAX = 64 * MiB;
/** The same for all rows of a vector together, which the main thread copies in one go. */
export const UDF_VECTOR_BYTES_MAX = 512 * MiB;
/** Steps of one function over one vector of rows, which nothing can interrupt. That is about ten seconds. */
export const VECTOR_STEPS_MAX = 10_000_000_000;
/** For the functions that walk JSON recursively. */
export const JSON_DEPTH_MAX = 2000;
/** A longer message of the engine's loses its middle. */
export const ERROR_CHARACTERS_MAX = 4000;

/** The latest events that `tsql.audit` lists. */
export const AUDIT_EVENTS_MAX = 10_000;
/** The pause between the logins of one name from one address, once several have failed. */
export const LOGIN_PAUSE_MILLISECONDS_MAX = 5000;
/** A login that would wait longer for its turn is refused. */
export const LOGIN_WAIT_MILLISECONDS_MAX = 15_000;
/** For a password that a client has hashed itself. The server repeats this work at each login but those of Postgres. */
export const SCRAM_ITERATIONS_MAX = 100_000;
