// Options that older kernels accept and ignore.
import { attr, type Builder, flag, NLM_F, schema, u16 } from '../../../codec/internal';
import { type Call, type Device, hasCode, REPLACE, request, requestOf } from '../../../core';
import { RTM } from '../../constants';
import { refusal, sharedGuard } from '../checks';
import { TCA } from '../constants';
import type { TcOptions } from '../rules';
import { type Qdisc, qdisc, type QdiscInput } from '../schema';
import { TCA_FQ, TCA_NETEM } from './constants';

const NEWER = [
  { kind: 'fq', option: 'priomap', id: TCA_FQ.PRIOMAP, since: '6.7' },
  { kind: 'fq', option: 'weights', id: TCA_FQ.WEIGHTS, since: '6.7' },
  { kind: 'netem', option: 'seed', id: TCA_NETEM.PRNG_SEED, since: '6.6' },
] as const;

type SupportProbe = (typeof NEWER)[number] & { dev: Device };

function givenIn({ kind, options }: { kind?: string; options?: object }): (typeof NEWER)[number][] {
  return NEWER.filter(
    (newer) => newer.kind === kind && (options as TcOptions | undefined)?.[newer.option] !== undefined,
  );
}

function tooOld(call: Call, question: SupportProbe): Error {
  const text = `this kernel would ignore options.${question.option}, which needs Linux ${question.since}`;
  return refusal(call, question, 'EOPNOTSUPP', text);
}

const rawEstimator = schema({ estimator: attr(TCA.RATE, u16) });
const IMPOSSIBLE_ESTIMATOR = 0x7f7f;

/**
 * Asks for a new qdisc with two faults, so that none is ever made. A kernel that knows the attribute finds it too
 * short. One that does not goes on to the estimator, which it checks before it attaches the qdisc.
 */
function writeQuestion(out: Builder, { dev, kind, id }: SupportProbe): void {
  const unknown = schema({ empty: attr(id, flag) })
    .encode({ empty: true })
    .toString('hex');
  qdisc.write(out, { dev, parent: 'root', handle: 'fffe:', kind, options: { unknown } });
  rawEstimator.write(out, { estimator: IMPOSSIBLE_ESTIMATOR });
}

const known = sharedGuard(async (call, question: SupportProbe) => {
  const flags = REPLACE | NLM_F.EXCL;
  const ask = { name: call.name, type: RTM.NEWQDISC, flags, request: requestOf(qdisc, writeQuestion), readOnly: true };
  try {
    await request(call, ask, question);
  } catch (error) {
    call.check();
    if (!hasCode(error, 'EINVAL') || !error.kernelMessage?.includes('estimator')) return;
    throw tooOld(call, question);
  }
});

/** Keeps the message that was just written from a kernel that would ignore one of these options. */
export function guardNewerOptions(out: Builder, input: QdiscInput): void {
  for (const newer of givenIn(input)) known(out, { ...newer, dev: input.dev });
}

/** Refuses a change whose options this kernel would ignore. A kernel that knows them lists them in `present`. */
export function checkNewerOptions(call: Call, present: Qdisc, { options }: QdiscInput): void {
  const listed = givenIn(present);
  const ignored = givenIn({ kind: present.kind, options }).find((newer) => !listed.includes(newer));
  if (ignored) throw tooOld(call, { ...ignored, dev: present.dev });
}
