// linux/audit.h: struct audit_status.
import { checkKeys, during, invalid } from '../codec/errors';
import { lowered } from '../codec/numbered';
import { u32 } from '../codec/numbers';
import { struct, writeOnly } from '../codec/struct';
import { convert, type Input, type Output } from '../codec/type';
import { enumeration, flagSet } from '../codec/words';
import { constrain } from '../codec/policy';
import type { Engine } from '../core/engine';
import { type Operation, prepare } from '../core/operation';
import type { CallOptions } from '../core/options';
import { perform } from '../core/request';
import { AUDIT, AUDIT_FAIL, AUDIT_FEATURE_BITMAP, AUDIT_STATUS } from './constants';
import { CONFIGURE, INSPECT } from './operations';

const SWITCH = [false, true, 'locked'] as const;

const enabled = convert(u32, {
  read: (number): boolean | 'locked' => SWITCH[number] ?? true,
  write(value: boolean | 'locked') {
    if (!SWITCH.includes(value)) throw invalid("true, false or 'locked'", value);
    return SWITCH.indexOf(value);
  },
});

/** A count that can only be reset. */
const resettable = convert(u32, {
  read: (count) => count,
  write(value: 0) {
    if (value !== 0) throw invalid('0, which resets it', value);
    return value;
  },
});

export const auditStatus = struct({
  mask: writeOnly(u32),
  /** `'locked'` is enabled, with no change allowed until the machine restarts. */
  enabled,
  /** What the kernel does when it loses a record. */
  failure: enumeration(constrain(u32, { max: AUDIT_FAIL.PANIC }), lowered(AUDIT_FAIL)),
  /** The daemon's process, or 0. */
  pid: u32,
  /** Records per second. 0 is no limit. */
  rateLimit: u32,
  /** How many records may wait in the kernel. 0 is no limit. */
  backlogLimit: u32,
  /** How many records were lost. */
  lost: resettable,
  /** How many records are waiting. */
  backlog: u32,
  features: flagSet(u32, lowered(AUDIT_FEATURE_BITMAP)),
  /** How long a process waits for room in the backlog, in ticks of `CONFIG_HZ`, which the kernel does not reveal. */
  backlogWaitTicks: u32,
  /** How long processes have waited in all, in the same ticks. */
  backlogWaitedTicks: resettable,
});

/** What `auditctl -s` shows. */
export type AuditStatus = Output<typeof auditStatus>;

// In the order in which they are sent. Only the first has a limit that the kernel alone knows, and a lock must be last.
const MASKS = {
  backlogWaitTicks: AUDIT_STATUS.BACKLOG_WAIT_TIME,
  backlogLimit: AUDIT_STATUS.BACKLOG_LIMIT,
  rateLimit: AUDIT_STATUS.RATE_LIMIT,
  failure: AUDIT_STATUS.FAILURE,
  lost: AUDIT_STATUS.LOST,
  backlogWaitedTicks: AUDIT_STATUS.BACKLOG_WAIT_TIME_ACTUAL,
  enabled: AUDIT_STATUS.ENABLED,
};

/** What can be set. The two counts can be set to 0. */
export type AuditSettings = Pick<Input<typeof auditStatus>, keyof typeof MASKS>;

const get: Operation<object, AuditStatus> = {
  ...INSPECT,
  name: 'audit.status.get',
  type: AUDIT.GET,
  request: auditStatus,
  reply: auditStatus,
  // A kernel thread sends the reply, after any ACK.
  ends: 'reply',
};

export const setStatus: Operation<Input<typeof auditStatus>> = {
  ...CONFIGURE,
  name: 'audit.status.set',
  type: AUDIT.SET,
  request: auditStatus,
};

/** The settings of audit, which hold for the whole machine. */
export class AuditStatusControl {
  readonly #engine: Engine;

  /** @internal */
  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** The settings and counts. */
  get(options?: CallOptions): Promise<AuditStatus> {
    return this.#engine.get(get, {}, options);
  }

  /** Changes the given settings. */
  async set(settings: AuditSettings, options?: CallOptions): Promise<void> {
    const keys = Object.keys(MASKS) as (keyof AuditSettings)[];
    try {
      checkKeys(settings, keys);
    } catch (error) {
      throw during(setStatus.name, error);
    }
    // One request for each, because the kernel resets a count only if it is asked for nothing else.
    const requests = keys
      .filter((key) => settings[key] !== undefined)
      .map((key) => prepare(setStatus, { mask: MASKS[key], [key]: settings[key] }));
    await this.#engine.run(setStatus.name, options, async (call) => {
      for (const prepared of requests) await perform(call, prepared);
    });
  }
}
