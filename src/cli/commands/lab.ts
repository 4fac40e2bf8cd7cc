import { examples, type CommandGroup } from '../command.js';
import { benchCommand } from './lab/bench.js';
import { measureCommand } from './lab/measure.js';
import { searchCommand } from './lab/search.js';
import { sweepCommand } from './lab/sweep.js';
import { timeCommand } from './lab/time.js';

export const labCommands: CommandGroup = (program, terminal) => {
  benchCommand(program, terminal);
  const lab = program
    .command('lab')
    .description('experiment with register banks and the reuse cache')
    .addHelpText(
      'after',
      examples(
        'warpas lab time snippet.sass --arch sm_50 --warps 4',
        'warpas lab sweep --arch sm_50 --reuse-depth 0-4 --svg depth.svg',
      ),
    );
  for (const addCommand of [timeCommand, sweepCommand, searchCommand, measureCommand]) {
    addCommand(lab, terminal);
  }
};
