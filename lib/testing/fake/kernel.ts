// A kernel in memory, for Rtnetlink's links, addresses and routes.
import {
  badInput,
  checked,
  checkKeys,
  DecodeError,
  during,
  eachElement,
  encode,
  inField,
  invalid,
  type Message,
  NLM_F,
  show,
} from '../../codec/internal';
import { deviceName } from '../../core';
import { asksForDump, doneMessage, encodeMessage, wantsAck } from '../../remote/internal';
import { NETLINK } from '../../socket';
import { type MemorySocket, StandInTransport } from '../stand-in';
import { addressServices } from './addresses';
import { addLoopback, changing, linkServices, register } from './links';
import { Network, type Service } from './network';
import { routeServices } from './routes';
import { FakeRefusal, unsupported } from './tables';

/** What a fake kernel starts with, besides `lo`. */
export interface FakeKernelOptions {
  /** The names of physical Ethernet devices. They start down, with their cables in. */
  devices?: readonly string[];
}

const services: Record<number, Service | undefined> = { ...linkServices, ...addressServices, ...routeServices };
const MESSAGES_PER_DATAGRAM = 256;

/** One network namespace in memory, as `fakeKernel` gives it. All clients that are given it see the same state. */
export class FakeKernel extends StandInTransport {
  /** @internal */
  override readonly readsRoutesBack: boolean = true;
  readonly #network = new Network((group, type, payload) =>
    this.multicast(NETLINK.ROUTE, group, () => encodeMessage({ type, flags: 0, seq: 0, port: 0, payload: payload() })),
  );

  /** @internal */
  constructor(devices: readonly string[]) {
    super();
    addLoopback(this.#network);
    eachElement(devices, (name) => {
      encode(deviceName, name);
      try {
        register(this.#network, { name });
      } catch {
        throw invalid('a device name that is valid and free', name);
      }
    });
  }

  /** Plugs the cable of one of the `devices` in or out, and announces the change. */
  setCarrier(device: string, carrier: boolean): void {
    const one = this.#network.named(device);
    if (one?.state.linkType !== 'ether' || one.state.kind !== undefined) {
      throw during('setCarrier', badInput(`${show(device)} is not one of the fake kernel's physical devices`));
    }
    if (typeof carrier !== 'boolean') throw during('setCarrier', invalid('true or false', carrier));
    changing(this.#network, () => {
      one.plugged = carrier;
    });
  }

  /** @internal */
  protected serve(socket: MemorySocket, requests: Message[]): void {
    for (const request of requests) {
      try {
        this.#answer(socket, request);
      } catch (error) {
        const refusal = error instanceof DecodeError ? new FakeRefusal('EINVAL', error.message) : error;
        if (!(refusal instanceof FakeRefusal)) throw error;
        socket.acknowledge(request, refusal.errno, refusal.text);
      }
    }
  }

  #answer(socket: MemorySocket, request: Message): void {
    const { port, options } = socket;
    if (options.protocol !== NETLINK.ROUTE) throw unsupported(`protocol ${options.protocol}`);
    const { dump, handle, replyType: type = request.type } = services[request.type] ?? {};
    const isDump = dump !== undefined && asksForDump(request);
    const handler = isDump ? dump : handle;
    if (handler === undefined) throw unsupported(`message type ${request.type}, only links, addresses and routes`);
    const header = { type, flags: isDump ? NLM_F.MULTI : 0, seq: request.seq, port };
    const replies = (handler(this.#network, request) ?? []).map((payload) => encodeMessage({ ...header, payload }));
    for (let at = 0; at < replies.length; at += MESSAGES_PER_DATAGRAM) {
      socket.reply(Buffer.concat(replies.slice(at, at + MESSAGES_PER_DATAGRAM)));
    }
    if (isDump) socket.reply(doneMessage(request, port));
    else if (wantsAck(request)) socket.acknowledge(request);
  }
}

/**
 * A transport that serves `Rtnetlink`'s links, addresses and routes from memory, with events and Linux's error codes.
 * It starts with `lo` up, and needs no privileges, no addon and no Linux.
 */
export function fakeKernel(options: FakeKernelOptions = {}): FakeKernel {
  return checked('fakeKernel', () => {
    checkKeys(options, ['devices'], 'option');
    return inField('devices', () => new FakeKernel(options.devices ?? []));
  });
}
