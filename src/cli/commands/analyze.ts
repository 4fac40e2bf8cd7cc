import type { CommandGroup } from '../command.js';

export const analyzeCommands: CommandGroup = () => {};
