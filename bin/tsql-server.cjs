#!/usr/bin/env node
// Each running engine call holds one of libuv's threads, so with the default four, four heavy queries
// would stall everyone. The pool's size is fixed at its first use.
process.env.UV_THREADPOOL_SIZE ??= '64';

require('./compile.cjs').compileMain().run();
