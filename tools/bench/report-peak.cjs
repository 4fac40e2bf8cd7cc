// Loaded before warpas, to report its peak memory in kilobytes as it exits.
process.on('exit', () => process.stderr.write(`peak ${process.resourceUsage().maxRSS}\n`));
