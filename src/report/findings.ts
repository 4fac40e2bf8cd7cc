/** The checker's findings, for a terminal and as JSON. */
import type { ChalkInstance } from 'chalk';
import { shortName } from '../object/kernel-choice.js';
import { plural, printable } from '../support/text.js';
import type { CheckReport, ModuleFinding } from '../api/check-file.js';
import { formatDiagnostic } from './diagnostics.js';

export function countErrors({ findings }: CheckReport): number {
  return findings.filter(({ severity }) => severity === 'error').length;
}

function heading({ kernel, arch, module }: ModuleFinding): string {
  return printable(`${shortName(kernel)} (${arch}, ${module})`);
}

function summary(report: CheckReport, paint: ChalkInstance): string {
  const errors = countErrors(report);
  const warnings = report.findings.length - errors;
  const scope = `${plural(report.kernels, 'kernel')}, ${plural(report.instructions, 'instruction')}`;
  const verdict = errors > 0 ? paint.red(plural(errors, 'error')) : paint.green('no errors');
  return `${verdict} and ${warnings > 0 ? plural(warnings, 'warning') : 'no warnings'} in ${scope}`;
}

/** At most `limit` findings, errors before warnings, under the names of their kernels. */
export function formatFindings(report: CheckReport, limit: number, paint: ChalkInstance): string[] {
  const gravestFirst = report.findings.toSorted((a, b) => {
    return Number(a.severity === 'warning') - Number(b.severity === 'warning');
  });
  const lines: string[] = [];
  let current: string | undefined;
  for (const finding of gravestFirst.slice(0, limit)) {
    const title = heading(finding);
    if (title !== current && finding.location === undefined) lines.push(paint.bold(title));
    current = title;
    lines.push(formatDiagnostic(finding, paint));
  }
  const hidden = report.findings.length - limit;
  if (hidden > 0) lines.push(`${plural(hidden, 'more finding')} not shown; --all shows every one`);
  return [...lines, summary(report, paint)];
}

export function findingsAsJson(report: CheckReport): object {
  const errors = countErrors(report);
  const findings = report.findings.map((finding) => {
    const { kernel, arch, module, address, severity, kind, message, producer, notes } = finding;
    const { file, line, column } = finding.location ?? {};
    const location = finding.location && { file, line, column };
    return { kernel, arch, module, address, severity, kind, message, producer, notes, location };
  });
  const { kernels, instructions } = report;
  return { kernels, instructions, errors, warnings: findings.length - errors, findings };
}
