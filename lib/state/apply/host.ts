import type { ClientOptions } from '../../core';
import { WireGuard } from '../../genl';
import { Nftables } from '../../nftables';
import { Rtnetlink } from '../../route';
import { readSetting, writeSetting } from '../../route/internal';
import type { Transport } from '../../socket';

/** The clients of one namespace. */
export class Host {
  readonly ip: Rtnetlink;
  /** Absent on a kernel without netfilter's netlink. */
  readonly fw: Nftables | undefined;
  /** What leads to the namespace, until `close`. */
  readonly transport: Transport;
  private readonly options: ClientOptions;
  private openWireGuard: WireGuard | undefined = undefined;

  constructor({ netns, io, timeout, transport, onWarning }: ClientOptions) {
    this.ip = new Rtnetlink({ netns, io, timeout, transport, onWarning });
    // The name of a namespace may come to mean another, so all clients share the first one's way to it.
    this.transport = this.ip.engine.client.transport;
    this.options = { timeout, transport: this.transport, onWarning };
    try {
      this.fw = new Nftables(this.options);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EPROTONOSUPPORT') return;
      void this.ip.close();
      throw error;
    }
  }

  get wireGuard(): WireGuard {
    this.openWireGuard ??= new WireGuard(this.options);
    return this.openWireGuard;
  }

  /** Whether there is a kernel that answers any request, and not a stand-in for tests that knows only some. */
  get canLook(): boolean {
    return this.transport.readsBack;
  }

  /** A setting under `net`. Only a `local` transport has them. */
  async setting(...parts: string[]): Promise<number> {
    return Number(await readSetting(this.transport.namespace, ['net', ...parts]));
  }

  changeSetting(parts: readonly string[], value: number): Promise<void> {
    return writeSetting(this.transport.namespace, ['net', ...parts], String(value));
  }

  async close(): Promise<void> {
    await Promise.all([this.fw?.close(), this.openWireGuard?.close()]);
    await this.ip.close();
  }
}
