import { checked, checkKeys, decode, encode, inField, outOfRange, sizedString, u32 } from '../codec/internal';
import { type CallOptions, Client, type ClientOptions, type Operation, type Watch, type WatchOptions } from '../core';
import { NETLINK } from '../socket';
import { AUDIT } from './constants';
import { type AuditEvent, DaemonTopic, LogTopic } from './events';
import { recordType } from './fields';
import { hint, isUserType } from './operations';
import { AuditRules } from './rules';
import { AuditStatusControl } from './status';

/** A message for the audit log. */
export interface AuditMessage {
  /** The type of the record. By default `'user'`. A number is from 1100 to 1199, or from 2100 to 2999. */
  type?: 'user' | 'user_avc' | 'user_tty' | number;
  /** The message, of 1 to 8,560 bytes. */
  text: string;
}

const messageText = sizedString(1, AUDIT.MESSAGE_TEXT_MAX);

function userMessage(name: string, message: AuditMessage): Operation<string> {
  checkKeys(message, ['type', 'text']);
  const type = inField('type', () => {
    const number = decode(u32, encode(recordType, message.type ?? 'user'));
    // Any other number is a command.
    if (!isUserType(number)) throw outOfRange("'user', 1100 to 1199, or 2100 to 2999", message.type);
    return number;
  });
  const write: Operation<string>['request']['write'] = (out, text) =>
    inField('text', () => messageText.write(out, text));
  return { name, type, request: { write }, capability: 'CAP_AUDIT_WRITE', hint };
}

/** What `auditctl` and `auditd` do. Audit is one for the whole machine, whatever the namespace. */
export class Audit extends Client {
  /** The audit system's settings and counters. */
  readonly status = new AuditStatusControl(this.engine);
  /** The rules that decide what is logged. */
  readonly rule = new AuditRules(this.engine);

  constructor(options?: ClientOptions) {
    super('Audit', NETLINK.AUDIT, options);
  }

  /** Logs a message. While audit is disabled the kernel drops it, and reports no error. It needs `CAP_AUDIT_WRITE`. */
  async send(message: string | AuditMessage, options?: CallOptions): Promise<void> {
    const name = 'audit.send';
    const given = typeof message === 'string' ? { text: message } : message;
    await this.engine.request(
      checked(name, () => userMessage(name, given)),
      given.text,
      options,
    );
  }

  /** A copy of the log, which disturbs no daemon. It needs `CAP_AUDIT_READ` and the initial network namespace. */
  watch(options?: WatchOptions): Watch<AuditEvent> {
    return this.engine.watch(new LogTopic(), options);
  }

  /**
   * Makes this process the audit daemon, from `ready` until the watch ends.
   * @throws `EEXIST`, from `ready` and from the loop, if there is a daemon already.
   */
  register(options?: WatchOptions): Watch<AuditEvent> {
    return this.engine.watch(new DaemonTopic(), options);
  }
}
