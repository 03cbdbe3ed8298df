// Loaded into each of the demo's processes, so that they end even if the demo itself is killed outright.
process.once('disconnect', () => process.kill(process.pid, 'SIGTERM'));
process.channel?.unref();
