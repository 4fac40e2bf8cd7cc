/** Runs the command from source. The package starts it through `launcher.ts` instead. */
import { main } from './main.js';

await main(process.argv.slice(2));
