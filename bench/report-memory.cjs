// Preloaded into the server, to print its peak resident memory, all threads included, as it exits.
process.on('exit', () => process.stdout.write(`peak-bytes ${process.resourceUsage().maxRSS * 1024}\n`));
