// The requests by which one link is read and changed within a call.
import type { Fields } from '../../codec/internal';
import { type Call, type Decoder, type Device, hasCode, onlyReply, request, type Verb } from '../../core';
import { isEmpty } from './input';
import { addAltnames, anyLink, change, delAltnames, get, type LinkChange } from './operations';
import { kindOf, type SettingsGroup, settingsToSend } from './settings';
import type { Link } from './types';

/** A link with its details, whose fields can be taken by name. */
export type Inspected = Link & Fields;

const detailed: Decoder<Link> = {
  read(source, offset, length) {
    source.details = true;
    return anyLink.read(source, offset, length);
  },
};

/** A link in full, within a call. */
export async function inspect(call: Call, device: Device): Promise<Inspected> {
  return onlyReply(call, await request(call, { ...get, name: call.name, reply: detailed }, device)) as Inspected;
}

/** Whether the call may look at what its writes did. */
export function readsBack(call: Call): boolean {
  return call.client.transport.readsBack;
}

/** Sends the requests of one link's change. */
export class Editor {
  /** Whether the link is going to be set down, so that it may be set down early for a driver that insists. */
  goesDown = false;
  /** Whether it was set down, which cost it its routes. */
  wentDown = false;
  /** Whether it is in another namespace by now. */
  moved = false;

  constructor(
    public call: Call,
    /** The link as it was last read. */
    public present: Inspected,
    /** What the caller called it. */
    readonly subject: Device,
  ) {}

  /** Reads the link again. */
  async refresh(): Promise<Inspected> {
    this.present = await inspect(this.call, this.present.index);
    return this.present;
  }

  async send(fields: Fields, verb: Verb<LinkChange> = change): Promise<void> {
    if (isEmpty(fields)) return;
    const { call, present, subject } = this;
    try {
      await request(call, { ...verb, name: call.name }, { device: present.index, fields, subject });
    } catch (error) {
      if (!this.goesDown || !this.mayBeForBeingUp(error)) throw error;
      await this.setDown();
      await this.send(fields, verb);
    }
  }

  /** The drivers of some network cards say no more than EINVAL. */
  private mayBeForBeingUp(error: unknown): boolean {
    if (hasCode(error, 'EBUSY', 'EAGAIN')) return true;
    return this.present.kind === undefined && hasCode(error, 'EINVAL') && error.kernelMessage === undefined;
  }

  /** Sets the link down, if it is to be and has not been yet. */
  async setDown(): Promise<void> {
    if (!this.goesDown) return;
    this.goesDown = false;
    await this.send({ up: false });
    this.wentDown = true;
  }

  /** Moves the link to the namespace of the call `there`, in which it is edited from then on. */
  async move(there: Call, fields: Fields): Promise<void> {
    await this.send(fields);
    this.moved = true;
    this.call = there;
    this.present = await inspect(there, (fields.name as string | undefined) ?? this.present.name);
  }

  /** Sends one request's `data` or `port` as it is. */
  async sendSettings(group: SettingsGroup, settings: Fields): Promise<void> {
    const { kind, portKind, mtu } = this.present;
    if (group === 'port') return await this.send({ portKind, port: settings });
    const keepsMtu = kindOf(this.present, group)?.resetsMtu && readsBack(this.call);
    await this.send({ kind, data: settings, ...(keepsMtu && { mtu }) });
  }

  /** Gives the link these settings in `data` or `port`, in as many requests as its driver needs. */
  async changeSettings(group: SettingsGroup, wanted: unknown): Promise<void> {
    for (const settings of settingsToSend(this.present, group, wanted)) await this.sendSettings(group, settings);
  }

  async addAltnames(altnames: readonly string[]): Promise<void> {
    if (altnames.length > 0) await this.send({ altnames }, addAltnames);
  }

  async delAltnames(altnames: readonly string[]): Promise<void> {
    if (altnames.length > 0) await this.send({ altnames }, delAltnames);
  }
}
