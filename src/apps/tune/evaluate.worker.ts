import { serveTasks } from '../../support/workers.js';
import { CandidateEvaluator, type EvaluationTask } from './evaluate.js';

/** A pool serves one sweep. */
let evaluator: CandidateEvaluator | undefined;

export default serveTasks(async (task: EvaluationTask) => {
  evaluator ??= await CandidateEvaluator.open(task.settings);
  return evaluator.evaluate(task);
});
