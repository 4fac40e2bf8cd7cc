import type { AddCommand } from '../../command.js';
import { measureCommand } from './measure.js';
import { searchCommand } from './search.js';
import { sweepCommand } from './sweep.js';
import { timeCommand } from './time.js';

export const labCommand: AddCommand = (program, terminal) => {
  const lab = program
    .command('lab')
    .description('experiment with register banks and the reuse cache')
    .examples(
      'warpas lab time snippet.sass --arch sm_50 --warps 4',
      'warpas lab sweep --arch sm_50 --reuse-depth 0-4 --svg depth.svg',
    );
  for (const addCommand of [timeCommand, sweepCommand, searchCommand, measureCommand]) {
    addCommand(lab, terminal);
  }
};
