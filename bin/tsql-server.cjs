#!/usr/bin/env node
// Each running engine call holds one of libuv's threads, so with the default four, four heavy queries
// would stall everyone. The pool's size is fixed at first use, and loading an ES module uses it:
// hence this CommonJS entry.
process.env.UV_THREADPOOL_SIZE ??= '64';

import('../dist/bundle/main.js');
