// linux/audit.h: struct audit_status.
import {
  badInput,
  checked,
  checkKeys,
  constrain,
  convert,
  encode,
  enumeration,
  flagSet,
  inField,
  type Input,
  invalid,
  lowered,
  type Output,
  struct,
  u32,
  writeOnly,
} from '../codec/internal';
import {
  type CallOptions,
  canonical,
  type Engine,
  maybeApplied,
  NetlinkError,
  type Operation,
  prepare,
  sendPrepared,
} from '../core';
import { AUDIT, AUDIT_FAIL, AUDIT_FEATURE_BITMAP, AUDIT_STATUS } from './constants';
import { CONFIGURE, INSPECT } from './operations';
import { ticksPerSecond } from './ticks';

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
  /** What this kernel's audit system can do. */
  features: flagSet(u32, lowered(AUDIT_FEATURE_BITMAP)),
  backlogWaitTicks: u32,
  backlogWaitedTicks: resettable,
});

type WireStatus = Output<typeof auditStatus>;

/** What `auditctl -s` shows. The two times are left out if the kernel is not this process's own. */
export type AuditStatus = Omit<WireStatus, 'backlogWaitTicks' | 'backlogWaitedTicks'> & {
  /** How long a process waits for room in the backlog. */
  backlogWaitMs?: number;
  /** How long processes have waited in all. */
  backlogWaitedMs?: number;
};

// In the order in which they are sent. A lock must be last.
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
export type AuditSettings = Pick<
  Input<typeof auditStatus>,
  'backlogLimit' | 'rateLimit' | 'failure' | 'lost' | 'enabled'
> & {
  /**
   * How long a process waits for room in a full backlog, in milliseconds. At most ten minutes. It is rounded up to a
   * tick of the kernel's clock.
   */
  backlogWaitMs?: number;
  /** Resets the count of milliseconds spent waiting for room in the backlog. */
  backlogWaitedMs?: 0;
};

const SETTINGS = Object.keys(MASKS).map((key) => key.replace('Ticks', 'Ms'));
const waitMs = constrain(u32, { max: 600_000 });

function toWire(settings: AuditSettings, hz: number | undefined): Pick<Input<typeof auditStatus>, keyof typeof MASKS> {
  checkKeys(settings, SETTINGS);
  const { backlogWaitMs, backlogWaitedMs, ...rest } = settings;
  if (backlogWaitedMs !== undefined) inField('backlogWaitedMs', () => encode(resettable, backlogWaitedMs));
  const backlogWaitTicks = inField('backlogWaitMs', () => {
    if (backlogWaitMs === undefined || canonical(waitMs, backlogWaitMs) === 0) return backlogWaitMs;
    if (hz === undefined)
      throw badInput("can only be 0 through this transport, which does not tell how long the kernel's tick is");
    return Math.ceil((backlogWaitMs * hz) / 1000);
  });
  return { ...rest, backlogWaitTicks, backlogWaitedTicks: backlogWaitedMs };
}

function fromWire({ backlogWaitTicks, backlogWaitedTicks, ...rest }: WireStatus, hz: number | undefined): AuditStatus {
  const status: AuditStatus = rest;
  if (hz === undefined) return status;
  // Down, so that what is read can be set again and is the same number of ticks. An old kernel sends neither.
  if (backlogWaitTicks !== undefined) status.backlogWaitMs = Math.floor((backlogWaitTicks * 1000) / hz);
  if (backlogWaitedTicks !== undefined) status.backlogWaitedMs = Math.floor((backlogWaitedTicks * 1000) / hz);
  return status;
}

const get: Operation<object, WireStatus> = {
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

  get #hz(): number | undefined {
    return ticksPerSecond(this.#engine.client.transport);
  }

  /**
   * Gives the settings and counts.
   * @throws `ECONNREFUSED` outside the initial user namespace.
   */
  async get(options?: CallOptions): Promise<AuditStatus> {
    return fromWire(await this.#engine.get(get, {}, options), this.#hz);
  }

  /**
   * Changes the given settings, with one request for each.
   * @throws `EPERM` if the configuration is locked. After the first setting, an error has `maybeApplied`.
   */
  async set(settings: AuditSettings, options?: CallOptions): Promise<void> {
    const keys = Object.keys(MASKS) as (keyof typeof MASKS)[];
    const fields = checked(setStatus.name, () => toWire(settings, this.#hz));
    // One request for each, because the kernel resets a count only if it is asked for nothing else.
    const requests = keys
      .filter((key) => fields[key] !== undefined)
      .map((key) => prepare(setStatus, { mask: MASKS[key], [key]: fields[key] }));
    await this.#engine.run(setStatus.name, options, async (call) => {
      for (const [index, prepared] of requests.entries()) {
        await sendPrepared(call, prepared).catch((error) => {
          throw index > 0 && error instanceof NetlinkError && !error.maybeApplied ? maybeApplied(error) : error;
        });
      }
    });
  }
}
