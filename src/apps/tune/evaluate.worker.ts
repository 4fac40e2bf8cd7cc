import { serveTasks } from '../../support/workers.js';
import { Evaluator, type EvaluationTask } from './evaluate.js';

/** A pool serves one sweep. */
let evaluator: Evaluator | undefined;

export default serveTasks(async (task: EvaluationTask) => {
  evaluator ??= await Evaluator.open(task.settings);
  return evaluator.evaluate(task);
});
