// Loaded ahead of a server. Answers each message with the size of its heap, and costs nothing in between.
import { heapMb } from '../lib/heap.js';

process.on('message', () => process.send(heapMb()));
process.channel.unref();
