import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { MissingError } from '../support/errors.js';
import type { Perl, PerlReply, PerlRequest } from '../support/host-types.js';
import { LIMITS } from '../syntax/limits.js';

/**
 * Perl reads this from its standard input, and then the requests. Each way, a message is a letter,
 * a length, a line feed and that many bytes. Blocks get the package and the strictness that they
 * have under maxas, and what they print goes to standard error.
 */
const SERVER = String.raw`use strict;
sub run_block { return scalar eval "package MaxAs::MaxAs::CODE;\n" . shift }
open my $replies, '>&', STDOUT or die $!;
open STDOUT, '>&', STDERR or die $!;
binmode $_ for $replies, *STDIN;
select((select($replies), $| = 1)[0]);
$| = 1;
while (my $header = do { local $/ = "\n"; <STDIN> }) {
  my ($kind, $length) = $header =~ /^(\w)(\d+)/ or last;
  read STDIN, my $code, $length;
  my $value = run_block($code);
  my ($status, $text) = $@ ? ('E', "$@") : ('V', $kind eq 'V' ? "$value" : '');
  utf8::encode($text) if utf8::is_utf8($text);
  local ($,, $\);
  print $replies $status . length($text) . "\n" . $text;
}
__END__
`;

const MOST_PRINTED_BYTES = 4096;
const LINE_FEED = 0x0a;

export class PerlProcess implements Perl {
  printed = '';
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly closed: Promise<unknown>;
  private readonly timer: NodeJS.Timeout;
  private readonly waiting: ((reply: PerlReply) => void)[] = [];
  private answered = 0;
  private received: Buffer[] = [];
  private receivedBytes = 0;
  /** How many bytes the next message needs before it is worth a look. */
  private neededBytes = 0;
  private totalBytes = 0;
  private failure?: string;
  private missing = false;

  constructor() {
    this.child = spawn('perl', ['-']);
    this.closed = new Promise((resolve) => this.child.on('close', resolve));
    this.child.on('error', () => (this.missing = true));
    this.child.on('close', () => this.fail('it stopped in this block'));
    // A broken pipe means that perl has stopped, which is reported above.
    this.child.stdin.on('error', () => undefined);
    this.child.stdout.on('data', (chunk: Buffer) => this.receive(chunk));
    this.child.stderr.on('data', (chunk: Buffer) => {
      if (this.printed.length < MOST_PRINTED_BYTES) {
        this.printed += chunk.toString('utf8', 0, MOST_PRINTED_BYTES);
      }
    });
    const timeout = `the blocks ran for more than ${LIMITS.perlSeconds} seconds`;
    this.timer = setTimeout(() => this.fail(timeout), LIMITS.perlSeconds * 1000);
    this.child.stdin.write(SERVER);
  }

  get hasStopped(): boolean {
    return this.failure !== undefined;
  }

  async evaluate(requests: readonly PerlRequest[]): Promise<PerlReply[]> {
    const replies = requests.map(() => new Promise<PerlReply>((done) => this.waiting.push(done)));
    const messages = requests.map(({ code, wantsValue }) => {
      return `${wantsValue ? 'V' : 'N'}${Buffer.byteLength(code)}\n${code}`;
    });
    if (this.failure === undefined) this.child.stdin.write(messages.join(''));
    else this.fail(this.failure);
    const results = await Promise.all(replies);
    if (this.missing)
      throw new MissingError('this source has Perl blocks, but perl is not on PATH');
    return results;
  }

  async close(): Promise<void> {
    this.child.stdin.end();
    await this.closed;
    clearTimeout(this.timer);
  }

  private fail(reason: string): void {
    this.failure ??= reason;
    this.child.kill('SIGKILL');
    // A program that a block started may hold the pipes open.
    for (const pipe of [this.child.stdout, this.child.stderr]) pipe.destroy();
    while (this.answered < this.waiting.length) {
      this.waiting[this.answered++]({ error: this.failure });
    }
  }

  private receive(chunk: Buffer): void {
    this.totalBytes += chunk.length;
    if (this.totalBytes > LIMITS.generatedCharacters) {
      this.fail(`the blocks wrote more than ${LIMITS.generatedCharacters / 2 ** 20} MB`);
      return;
    }
    this.received.push(chunk);
    this.receivedBytes += chunk.length;
    if (this.receivedBytes < this.neededBytes) return;
    const rest = this.deliver(Buffer.concat(this.received));
    this.received = [rest];
    this.receivedBytes = rest.length;
  }

  /** Hands over each whole message, and gives what is left. */
  private deliver(bytes: Buffer): Buffer {
    for (;;) {
      const start = bytes.indexOf(LINE_FEED) + 1;
      const header = bytes.toString('latin1', 0, start);
      this.neededBytes = start + Number(header.slice(1));
      if (start === 0 || !(bytes.length >= this.neededBytes)) return bytes;
      const text = bytes.toString('utf8', start, this.neededBytes);
      this.waiting[this.answered++]?.(header.startsWith('V') ? { value: text } : { error: text });
      bytes = bytes.subarray(this.neededBytes);
    }
  }
}
