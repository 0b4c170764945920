// A transport that writes all that passes through it to a file.
import { closeSync, fchmodSync, fstatSync, openSync, writeFileSync } from 'node:fs';
import { checked, checkKeys, invalid, LITTLE, type Message, NLM_F, NLMSG, viewOf, within } from '../codec/internal';
import { encodeMessage, failureOf, wrapChannel } from '../remote/internal';
import {
  type Channel,
  type ChannelOptions,
  checkTransport,
  ClosableTransport,
  type Receiver,
  type Transport,
  transportClosed,
} from '../socket';
import { FORMAT, messagesIn, type Note, packetOf, type RecordingEntry, type Traffic, VERSION } from './capture/entries';
import { COOKED_SIZE, pcapHeader, pcapRecord, SNAPLEN } from './capture/pcap';

/** How traffic is recorded. */
export interface RecordOptions {
  /** Also records the payloads of calls that carry secrets, such as WireGuard's keys. By default they are left out. */
  secrets?: boolean;
}

const MAX_DATA = SNAPLEN - COOKED_SIZE;
const OWNER_ONLY = 0o600;

/** A message cut to its header and an error's code. An error echoes its request, and its text may quote it. */
function withoutSecrets(message: Message): Buffer {
  const { type, flags, payload } = message;
  if (type === NLMSG.DONE)
    return encodeMessage({ ...message, flags: flags & ~NLM_F.ACK_TLVS, payload: payload.subarray(0, 4) });
  if (type !== NLMSG.ERROR) return encodeMessage({ ...message, payload: Buffer.alloc(0) });
  const capped = Buffer.from(payload.subarray(0, 4 + NLMSG.HDRLEN));
  if (capped.length > 8) viewOf(capped).setUint32(4, NLMSG.HDRLEN, LITTLE);
  return encodeMessage({ ...message, flags: NLM_F.CAPPED, payload: capped });
}

/** A datagram in packets of a size that capture tools read. */
function piecesOf(datagram: Buffer, withheld: boolean): Buffer[] {
  if (withheld) return (messagesIn(datagram) ?? []).map(withoutSecrets);
  return (datagram.length > MAX_DATA ? messagesIn(datagram)?.map(encodeMessage) : undefined) ?? [datagram];
}

class Recorder extends ClosableTransport {
  override readonly local: boolean;
  override readonly namespace: Transport['namespace'];
  override readonly readsBack: boolean;
  override readonly readsRoutesBack: boolean;
  private fd: number | undefined;
  private lastChannel = 0;
  private failure: unknown = undefined;

  constructor(
    private readonly inner: Transport,
    path: string | URL,
    private readonly secrets: boolean,
  ) {
    super();
    this.local = inner.local;
    this.namespace = inner.namespace;
    this.readsBack = inner.readsBack;
    this.readsRoutesBack = inner.readsRoutesBack;
    this.fd = openSync(path, 'w', OWNER_ONLY);
    const fd = this.fd;
    try {
      if (secrets && fstatSync(fd).isFile()) fchmodSync(fd, OWNER_ONLY);
      writeFileSync(fd, pcapHeader());
    } catch (error) {
      closeSync(fd);
      throw error;
    }
    const { readsBack, readsRoutesBack } = this;
    this.write({ note: 'start', format: FORMAT, version: VERSION, readsBack, readsRoutesBack, channel: 0 });
  }

  // At once, so that the file is whole after a crash. A full disk must not disturb the calls, so `close` reports it.
  private write(entry: RecordingEntry): void {
    if (this.fd === undefined || this.failure !== undefined) return;
    try {
      writeFileSync(this.fd, pcapRecord(packetOf(entry, Date.now())));
    } catch (error) {
      this.failure = error;
    }
  }

  open(options: ChannelOptions, receiver: Receiver): Channel {
    if (this.fd === undefined) throw transportClosed();
    const channel = ++this.lastChannel;
    let withheld = options.secret === true && !this.secrets;
    const note = (what: Note): void => this.write({ ...what, channel });
    const traffic = (datagram: Buffer, how: Pick<Traffic, 'sent' | 'writes' | 'group'>): void => {
      for (const data of piecesOf(datagram, withheld)) {
        this.write({ ...how, channel, protocol: options.protocol, data, withheld });
      }
    };
    const inner = this.inner.open(options, {
      data(bytes, start, end, sender, group) {
        // Clients trust only the kernel, so what others sent must not come back as if from it.
        if (sender === 0) traffic(bytes.subarray(start, end), { sent: false, writes: false, group });
        receiver.data(bytes, start, end, sender, group);
      },
      overflow() {
        note({ note: 'overflow' });
        receiver.overflow();
      },
      sendFailed(seq, error) {
        note({ note: 'sendFailed', seq, error: failureOf(error) });
        receiver.sendFailed(seq, error);
      },
      failed(error) {
        note({ note: 'failed', error: failureOf(error) });
        receiver.failed(error);
      },
    });
    note({ note: 'open', ...options });
    return wrapChannel(inner, {
      send: (datagram, traits) => {
        withheld ||= traits.secret && !this.secrets;
        traffic(datagram, { sent: true, writes: traits.writes, group: 0 });
        inner.send(datagram, traits);
      },
    });
  }

  async close(): Promise<void> {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
    if (this.failure !== undefined) throw this.failure;
  }
}

/**
 * Wraps a transport, and writes all that passes to a pcap file for `replay`, `nlkit decode` or Wireshark. An existing
 * file is overwritten. `close()` ends the recording, rejects if any of it could not be written, and leaves `transport` open.
 */
export function record(transport: Transport, path: string | URL, options: RecordOptions = {}): ClosableTransport {
  return checked('record', () => {
    checkKeys(options, ['secrets'], 'option');
    const { secrets = false } = options;
    if (typeof secrets !== 'boolean') throw within('secrets', invalid('true or false', secrets));
    return new Recorder(checkTransport(transport), path, secrets);
  });
}
