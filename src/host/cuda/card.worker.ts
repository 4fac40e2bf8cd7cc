/** The process that does all work on the GPU. Its argument is its parent's process number. */
import { Worker } from 'node:worker_threads';
import { serveTasks } from '../../support/workers.js';
import { receiveValues, sendValue } from './channel.js';
import type { Request } from './process.js';
import { CardService } from './service.js';

/**
 * An endless kernel holds the main thread inside the driver, so another thread watches for the
 * parent's death. Windows keeps the old parent's number, but there the child dies with the parent.
 */
const WATCHDOG = `setInterval(() => {
  if (process.ppid !== ${Number(process.argv[2])}) process.kill(process.pid, 'SIGKILL');
}, 100);`;

new Worker(WATCHDOG, { eval: true, execArgv: [], env: {} }).unref();

const service = new CardService();
const answer = serveTasks(({ method, values }: Request): unknown => {
  return Reflect.apply(service[method], service, values);
});

receiveValues<Request>(process, async (request) => {
  const reply = await answer(request).catch((bug: unknown) => ({ bug }));
  await sendValue(process, reply);
});
process.on('disconnect', () => service.close());
