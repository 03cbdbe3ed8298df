import { randomUUID } from 'node:crypto';
import { type RegistryAdmin, ReleaseJudge, type ReleasePlan, type Verdict } from '@rollcall/client/admin';
import { codeOf, messageOf } from '@rollcall/core/errors';
import { SHARE_KEY, versionOf } from '@rollcall/core/model';
import { type OrderReceipt, RELEASE_LEASE_MS } from '@rollcall/core/orders';
import { pause } from '@rollcall/core/time';
import type { Command } from 'commander';
import { EXIT } from '../exit-codes';
import { clockTime, count, jsonLine, printable } from '../terminal';
import { withAdmin } from './connection';
import { parseAtLeastOne, parseSteps, parseTime } from './flag-values';
import { noteOf, orderCommand, type OrderFlags, printNotes } from './orders';

const LOOK_MS = 1_000;
/** Short enough to try another node before the order lapses. */
const ANSWER_MS = 4_000;
const PRINT_MS = 10_000;
const DEFAULT_STEPS = [5, 25, 50];
const DEFAULT_STEP_MS = 60_000;
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

type ReleaseFlags = OrderFlags & { steps?: number[]; stepTime?: number; minCalls: number; maxSlowdown: number };

export function releaseCommand(settingArgs: readonly string[]): Command {
  const description = "Move an app's calls to a version in steps, and take it back if it does worse than the old.";
  return orderCommand('release', description, 'rollcall release orders 2.0.0')
    .argument('<app>')
    .argument('<version>', "as in its instances' metadata")
    .option('--steps <percents>', 'the shares before 100 (default: 5,25,50)', parseSteps)
    .option('--step-time <time>', 'the least that each step lasts (default: 1m)', parseTime)
    .option('--min-calls <n>', 'the calls that the new and the old must each have in a step', parseAtLeastOne, 100)
    .option('--max-slowdown <times>', 'how many times as long its calls may take', parseAtLeastOne, 2)
    .action((app: string, version: string, flags: ReleaseFlags) => {
      const { steps = DEFAULT_STEPS, stepTime: stepMs = DEFAULT_STEP_MS, minCalls, maxSlowdown } = flags;
      const plan = { version, steps, stepMs, minCalls, maxSlowdown };
      const run = (admin: RegistryAdmin): Promise<void> => new Release(admin, app.toUpperCase(), plan, flags).run();
      return withAdmin(flags, settingArgs, run, { fetchTimeoutMs: ANSWER_MS });
    });
}

/** Gives the order again every second, and has the answer judged. If it ever stops doing so, the order lapses. */
class Release {
  readonly #run = randomUUID();
  readonly #stopping = new AbortController();
  readonly #noted = new Set<string>();
  #printed = { line: '', atMs: -Infinity };

  constructor(
    private readonly admin: RegistryAdmin,
    private readonly app: string,
    private readonly plan: ReleasePlan,
    private readonly flags: OrderFlags,
  ) {}

  async run(): Promise<void> {
    if (await this.#hasAllCalls()) {
      this.#print({ state: 'released', percent: 100, text: 'It had them already.' });
      return;
    }
    const stop = this.#stopping.abort.bind(this.#stopping);
    for (const signal of SIGNALS) process.once(signal, stop);
    try {
      const verdict = await this.#follow();
      this.#print(verdict);
      if (verdict.state !== 'released') process.exitCode = EXIT.problems;
    } finally {
      for (const signal of SIGNALS) process.off(signal, stop);
    }
  }

  async #hasAllCalls(): Promise<boolean> {
    const up = (await this.admin.list(this.app)).filter(({ status }) => status === 'UP');
    const own = up.filter((instance) => versionOf(instance) === this.plan.version);
    const most = Math.max(
      0,
      ...Array.from(new Set(up.map(versionOf)), (version) => up.filter((each) => versionOf(each) === version).length),
    );
    if (own.length > 0 && own.length < most)
      printNotes([
        `The version has ${count(own.length, 'instance')} where another has ${most}, and must in the end take all the calls.`,
      ]);
    return own.length > 0 && (own.length === up.length || own.some(({ metadata }) => metadata[SHARE_KEY] === '100'));
  }

  async #follow(): Promise<Verdict> {
    const judge = new ReleaseJudge(this.plan, performance.now());
    let verdict: Verdict = { state: 'waiting', percent: judge.percent, text: 'It is starting.' };
    // A first order that is refused has changed nothing, and is an error like any other.
    let receipt: OrderReceipt | undefined = await this.#give(verdict);
    for (let heardAtMs = performance.now(); ;) {
      if (receipt) {
        heardAtMs = performance.now();
        verdict = judge.judge(receipt.samples ?? [], heardAtMs);
        if (verdict.state === 'taken-back') return this.#takeBack(verdict);
        if (verdict.state !== 'released') this.#print(verdict);
      }
      if (!(await pause(LOOK_MS, this.#stopping.signal)))
        return this.#takeBack({ ...verdict, text: 'The command was stopped.' });
      try {
        receipt = await this.#give(verdict);
        if (verdict.state === 'released') return verdict;
      } catch (error) {
        receipt = undefined;
        const isAway = codeOf(error) === 'REGISTRY_UNREACHABLE';
        if (isAway && performance.now() - heardAtMs < RELEASE_LEASE_MS) continue;
        // The last order may have arrived, though its answer did not.
        if (isAway && verdict.state === 'released')
          printNotes(['It may have been released all the same; rollcall ls shows that.']);
        return this.#takeBack({ ...verdict, text: messageOf(error) });
      }
    }
  }

  async #give({ percent, text: progress }: Verdict): Promise<OrderReceipt> {
    const { app, plan, flags } = this;
    const receipt = await this.admin.give(
      { kind: 'release', app, version: plan.version, percent, run: this.#run, progress },
      noteOf(flags),
    );
    printNotes(receipt.notes.filter((note) => !this.#noted.has(note)));
    for (const note of receipt.notes) this.#noted.add(note);
    return receipt;
  }

  async #takeBack(verdict: Verdict): Promise<Verdict> {
    const terms = { kind: 'release', app: this.app, run: this.#run } as const;
    const untold =
      ` The registry could not be told. If it runs, it ends the release within ${RELEASE_LEASE_MS / 1000} s.` +
      ' If it is down, callers keep the last shares until it is back; stop the new instances to end those sooner.';
    const caveat = await this.admin.lift(terms, { ...noteOf(this.flags), why: verdict.text.slice(0, 1_000) }).then(
      () => '',
      () => untold,
    );
    return { ...verdict, state: 'taken-back', text: verdict.text + caveat };
  }

  #print({ state, percent, text }: Verdict): void {
    const { app, plan, flags } = this;
    const line = `${state} ${percent}`;
    if (line === this.#printed.line && performance.now() - this.#printed.atMs < PRINT_MS) return;
    const isNewStep = line !== this.#printed.line && state === 'running';
    this.#printed = { line, atMs: performance.now() };
    const subject = `${app} ${plan.version}`;
    const sentence = {
      waiting: `${subject} waits.`,
      running: `${subject} ${isNewStep ? 'goes to' : 'is at'} ${percent}%.`,
      released: `${subject} has all the calls.`,
      'taken-back': `${subject} is taken back.`,
    }[state];
    if (flags.json) console.log(jsonLine({ atMs: Date.now(), app, version: plan.version, state, percent, text }));
    else console.log(printable(`${clockTime(Date.now()).slice(-'00:00:00'.length)}  ${sentence} ${text}`));
  }
}
