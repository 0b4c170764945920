// What the change function of each kind ignores, keeps or resets. net/sched/sch_*.c
import { badInput } from '../../../codec/internal';
import type { DeviceSizes } from '../device';
import { cannotChange, type ChangeRules, type TcOptions } from '../rules';
import { MAX_QUANTUM, MIN_QUANTUM, toSize, U32_MAX } from '../units';
import { cakeTargetFor } from './cake';
import * as parts from './parts';
import { SFQ } from './red';
import { PRIOMAP } from './simple';
import { SCHEDULE_KEYS } from './taprio';

export interface QdiscRules extends ChangeRules {
  /** Whether a change with these options leaves nothing of the old ones, so that `replace` need not look first. */
  overwrites?(options: TcOptions): boolean;
  /** Whether a change deletes the qdisc below this class, which is given by its minor number. */
  deletesChild?(minor: number, wanted: TcOptions): boolean;
  /** A change overwrites the limit of a FIFO below it. */
  readonly resizesChild?: boolean;
  /** A change must bring the `fixed` options, as they are. Other kinds refuse a change that names one. */
  readonly needsFixed?: boolean;
  /** How its options are written, if the kernel does not take them all in one request. */
  readonly parts?: parts.Parts;
}

const always = (): boolean => true;
const isGiven = (value: unknown): boolean => value !== undefined && value !== null;
const quantumFor = (bytes: number): number => Math.min(Math.max(bytes, MIN_QUANTUM), MAX_QUANTUM);
const queueBytes = ({ queue, packet }: DeviceSizes): number => (queue * packet) % 2 ** 32;

/** Without a limit a FIFO has no options at all, and then its change function is not called. */
function fifo(limit: (device: DeviceSizes) => number): QdiscRules {
  return { overwrites: (options) => options.limit !== undefined, defaults: (device) => ({ limit: limit(device) }) };
}

export const pfifo = fifo(({ queue }) => queue);

/** The microseconds that come to INT_MAX steps of 1024 ns, by which codel means no threshold. */
const NO_CE_THRESHOLD = Math.ceil(0x7fffffff * 1.024);
const CODEL = { target: 5000, interval: 100000, ceThreshold: NO_CE_THRESHOLD };

export const fqCodel: QdiscRules = {
  incremental: true,
  fixed: ['flows'],
  defaults: ({ packet }) => ({
    ...CODEL,
    limit: 10240,
    ecn: true,
    flows: 1024,
    quantum: quantumFor(packet),
    dropBatch: 64,
    memoryLimit: 32 * 2 ** 20,
    ceThresholdSelector: 0,
    ceThresholdMask: 0,
  }),
};

export const fq: QdiscRules = {
  incremental: true,
  defaults: ({ packet }) => ({
    limit: 10000,
    flowLimit: 100,
    quantum: quantumFor(2 * packet),
    initialQuantum: Math.min(10 * packet, MAX_QUANTUM),
    pacing: true,
    maxRate: 0,
    buckets: 1024,
    refillDelay: 40000,
    orphanMask: 1023,
    lowRateThreshold: 550000 / 8,
    ceThreshold: U32_MAX,
    timerSlack: 10,
    horizon: 10e6,
    horizonDrop: true,
    priomap: PRIOMAP,
    weights: [9 << 16, 3 << 16, 1 << 16],
  }),
};

export const pie: QdiscRules = {
  incremental: true,
  defaults: () => ({
    limit: 1000,
    target: 15000,
    tupdate: 15000,
    alpha: 2,
    beta: 20,
    ecn: false,
    bytemode: false,
    dqRateEstimator: false,
  }),
};

export const cake: QdiscRules = {
  incremental: true,
  defaults: (_device, { rtt = 100000, overhead }) => ({
    bandwidth: 0,
    autorate: false,
    diffserv: 'diffserv3',
    flowMode: 'triple-isolate',
    nat: false,
    wash: false,
    ingress: false,
    ackFilter: 'none',
    splitGso: true,
    rtt,
    target: cakeTargetFor(rtt as number),
    overhead: 0,
    raw: overhead === undefined,
    atm: 'none',
    mpu: 0,
    memoryLimit: 0,
    fwmark: 0,
  }),
  revise: (changes, present) => ({
    ...(changes.rtt !== undefined && { target: present.target }),
    // Only an overhead switches `raw` off, and any overhead does, the default too.
    ...(changes.raw === false && { overhead: present.overhead }),
    ...(changes.overhead === null && { raw: true }),
    ...changes,
    ...(changes.raw === null && { raw: true }),
  }),
};

const LOSS_MODELS = ['loss', 'lossState', 'lossGemodel'];

/** A netem never gives up a table of jitter or of slots, and does not report whether it has one. */
export const netem: QdiscRules = {
  overwrites: ({ jitter, distribution, slot }) => (!jitter || distribution !== undefined) && slot === undefined,
  defaults: (_device, { jitter }) => ({ distribution: jitter ? 'uniform' : undefined }),
  revise(changes, present) {
    const reorders = Boolean({ ...present, ...changes }.reorder);
    if (changes.gap && !reorders) throw badInput('options.reorder: is required with gap');
    const otherModels = LOSS_MODELS.some((model) => changes[model]) ? LOSS_MODELS : [];
    return {
      ...Object.fromEntries(otherModels.map((model) => [model, null])),
      ...(!reorders && { gap: null }),
      ...changes,
    };
  },
  check(wanted, present) {
    const [before, after] = [present.slot ?? {}, wanted.slot ?? {}] as TcOptions[];
    if (!before.jitter || after.jitter || !(after.minDelay || after.maxDelay)) return;
    throw badInput('options.slot: the kernel would go on using the slotDistribution; delete the qdisc first');
  },
};

export const sfq: QdiscRules = {
  fixed: 'all',
  defaults({ packet }, given) {
    const { limit, divisor } = given as { limit?: number; divisor?: number };
    return {
      limit: SFQ.MAX_DEPTH,
      depth: SFQ.MAX_DEPTH,
      divisor: SFQ.DIVISOR,
      flows: Math.min(SFQ.FLOWS, divisor || Infinity, limit || Infinity),
      quantum: quantumFor(packet),
    };
  },
};

export const red: QdiscRules = {
  fixed: ['earlyDropBlock', 'markBlock'],
  needsFixed: true,
  deletesChild: always,
  // The average packet counts only by way of the weight.
  revise: (changes) => ({ ...(isGiven(changes.avpkt) && { ewma: null }), ...changes }),
};

export const tbf: QdiscRules = {
  resizesChild: true,
  revise(changes, present) {
    if (!changes.minBurst || { ...present, ...changes }.peakRate) return changes;
    throw badInput('options.peakRate: is required with minBurst');
  },
};

export const fqPie: QdiscRules = {
  incremental: true,
  fixed: ['flows'],
  defaults: (device, given) => ({
    ...pie.defaults?.(device, given),
    limit: 10240,
    flows: 1024,
    quantum: quantumFor(device.packet),
    memoryLimit: 32 * 2 ** 20,
    ecnProbability: 0.1,
  }),
};

export const hhf: QdiscRules = {
  incremental: true,
  defaults: ({ packet }) => ({
    limit: 1000,
    quantum: quantumFor(packet),
    hhLimit: 2048,
    resetTimeout: 40000,
    admitBytes: 128 * 1024,
    evictTimeout: 1e6,
    nonHhWeight: 2,
  }),
};

export const ets: QdiscRules = {
  deletesChild: (minor, { bands }) => minor > Number(bands),
  // Each band that goes on sharing the link keeps its quantum.
  revise(changes, present) {
    const { bands, strict } = { ...present, ...changes };
    if (changes.quanta !== undefined || typeof (strict ?? 0) !== 'number') return changes;
    const first = Number(strict) - Number(present.strict);
    if (first < 0) throw badInput('options.quanta: is required with fewer strict bands; null gives the default');
    const end = typeof bands === 'number' ? Math.max(0, bands - Number(present.strict)) : undefined;
    return { ...changes, quanta: (present.quanta as number[]).slice(first, end) };
  },
};

export const choke: QdiscRules = {
  overwrites: always,
  // The average packet counts only by way of the idle decay, together with a bandwidth that is not reported.
  revise(changes) {
    if (!isGiven(changes.avpkt) || isGiven(changes.bandwidth)) return changes;
    throw badInput('options.bandwidth: is required with avpkt');
  },
};

export const gred: QdiscRules = {
  parts: parts.gred,
  defaults: (device) => ({ limit: queueBytes(device) }),
  check(wanted, present) {
    const [before, after] = [present.queues ?? [], wanted.queues ?? []] as TcOptions[][];
    const lost = before.find(({ vq }) => Number(vq) < Number(wanted.vqs) && !after.some((queue) => queue.vq === vq));
    if (lost)
      throw badInput(`options.queues: the kernel cannot remove queue ${String(lost.vq)}; delete the qdisc first`);
    const flag = ['ecn', 'harddrop'].find((key) => wanted[key]);
    if (flag && before.some(({ ecn, harddrop }) => ecn || harddrop)) {
      throw cannotChange(`options.${flag}`, 'a gred whose queues have flags of their own', 'clear those first');
    }
  },
};

export const taprio: QdiscRules = {
  parts: parts.taprio,
  fixed: ['numTc', 'map', 'queues', 'clockid', 'flags'],
  needsFixed: true,
  defaults: () => ({ maxSdu: [] }),
  // A change of the schedule starts from the latest one, and takes the place of any that is pending.
  revise(changes, present) {
    if (changes.pending !== undefined || SCHEDULE_KEYS.every((key) => changes[key] === undefined)) return changes;
    const latest = (present.pending ?? present) as { entries?: { interval: number }[]; cycleTime?: number };
    const total = latest.entries?.reduce((sum, { interval }) => sum + interval, 0);
    const followsEntries = Math.abs(Number(total) - Number(latest.cycleTime)) < 1e-4;
    return { ...(present.pending as TcOptions), pending: null, ...(followsEntries && { cycleTime: null }), ...changes };
  },
};

export const plug: QdiscRules = { parts: parts.plug, defaults: (device) => ({ limit: queueBytes(device) }) };
export const sfb: QdiscRules = { deletesChild: always };
export const bfifo = fifo(queueBytes);
export const prio: QdiscRules = { deletesChild: (minor, { bands }) => minor > Number(bands) };
export const htb: QdiscRules = { fixed: 'all', defaults: ({ queue }) => ({ directQlen: queue }) };
export const codel: QdiscRules = { incremental: true, defaults: () => ({ ...CODEL, limit: 1000, ecn: false }) };
/** The rules of a kind whose change function takes all of its options afresh. */
export const plain: QdiscRules = { overwrites: always };

export const htbClass: ChangeRules = {
  // The packet size counts only by way of the default bursts.
  revise: (changes) => ({ ...(isGiven(changes.mtu) && { burst: null, cburst: null }), ...changes }),
  check({ prio = 0, quantum }, present) {
    if (!present.level) return;
    const refuse = (key: string): Error =>
      cannotChange(`options.${key}`, 'a class that has children', `give its present value, ${String(present[key])}`);
    if (prio !== present.prio) throw refuse('prio');
    if (quantum && toSize(quantum as number) !== present.quantum) throw refuse('quantum');
  },
};

export const hfscClass: ChangeRules = {
  revise: (changes) => ({ ...(changes.sc !== undefined && { rt: null, ls: null }), ...changes }),
  check({ sc, ...curves }, present) {
    const wanted: TcOptions = sc === undefined ? curves : { ...curves, rt: sc, ls: sc };
    const lost = ['rt', 'ls', 'ul'].find((key) => present[key] && !wanted[key]);
    if (lost) throw badInput(`options.${lost}: the kernel cannot take a curve from a class; delete the class first`);
  },
};

/** The rules of a class whose quantum the kernel keeps unless it is sent another. */
export const quantumClass: ChangeRules = { defaults: ({ packet }) => ({ quantum: quantumFor(packet) }) };
