// The output of `nlkit log`: lines of text or JSON, or a capture file (pcap-savefile(5)).
import { once } from 'node:events';
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { toJson, Writer } from '../codec/internal';
import { type LoggedPacket, Nflog } from '../packets';
import { encodeLoggedPacket } from '../packets/internal';

export interface LogFlags {
  netns?: string;
  write?: string;
  json?: boolean;
  snaplen?: number;
  count?: number;
  conntrack?: boolean;
}

const PCAP_MAGIC = 0xa1b2c3d4;
const PCAP_SNAPLEN = 262144;
/** This link type keeps the prefix, the devices and the user with each packet. */
const LINKTYPE_NFLOG = 239;
/** Packets can hold anything, so the file is for its owner alone. */
const OWNER_ONLY = 0o600;

function pcapHeader(): Buffer {
  return new Writer().u32(PCAP_MAGIC).u16(2).u16(4).u32(0).u32(0).u32(PCAP_SNAPLEN).u32(LINKTYPE_NFLOG).toBuffer();
}

function pcapRecord(value: LoggedPacket): Buffer {
  const data = encodeLoggedPacket(value);
  const micros = Math.round(1000 * (value.time ?? Date.now()));
  const out = new Writer('native', 16 + data.length).u32(Math.floor(micros / 1e6)).u32(micros % 1e6);
  // The record is whole even if its packet was cut. Wireshark looks into no packet whose record claims a greater length.
  return out.u32(data.length).u32(data.length).bytes(data).toBuffer();
}

function endpoint(address: string | undefined, port: number | undefined): string {
  if (port === undefined) return address ?? '?';
  return address?.includes(':') ? `[${address}]:${port}` : `${address}:${port}`;
}

function textLine(value: LoggedPacket): string {
  const { family, protocol, src, dst, sport, dport, type, code, tcpFlags, fragmentOffset } = value.packet;
  const flow = `${protocol ?? family} ${endpoint(src, sport)} > ${endpoint(dst, dport)}`;
  const fields = {
    flags: tcpFlags?.join(',') || undefined,
    type,
    code,
    fragment: fragmentOffset,
    length: value.length,
    in: value.inDevName ?? value.inDev,
    out: value.outDevName ?? value.outDev,
    mark: value.mark && `0x${value.mark.toString(16)}`,
    uid: value.uid,
    ct: value.ctState,
  };
  const words = [
    new Date(value.time ?? Date.now()).toJSON(),
    value.prefix ? JSON.stringify(value.prefix) : [],
    value.hook,
    family ? flow : `ethertype 0x${value.etherType.toString(16).padStart(4, '0')}`,
    Object.entries(fields).flatMap(([name, field]) => (field === undefined ? [] : `${name} ${field}`)),
  ];
  // A prefix or a device's name can hold any byte, and must not drive the terminal.
  return `${words
    .flat()
    .join(' ')
    .replace(/\p{Cc}/gu, '?')}\n`;
}

function jsonLine(value: LoggedPacket): string {
  return `${toJson({ type: 'packet', value: { ...value, payload: value.payload.toString('hex') } })}\n`;
}

export async function printLog(group: number, flags: LogFlags): Promise<void> {
  const { netns, write, json, snaplen, conntrack, count = Infinity } = flags;
  if (write === '-' && process.stdout.isTTY) throw new Error('a capture is binary: give --write a file, or use a pipe');
  const format = write !== undefined ? pcapRecord : json ? jsonLine : textLine;
  const nflog = new Nflog({ netns });
  let file: number | undefined;
  // Each packet is written whole and at once, so the file is complete whenever a signal ends the command.
  const put = async (data: string | Buffer): Promise<void> => {
    if (file !== undefined) writeFileSync(file, data);
    else if (!process.stdout.write(data)) await once(process.stdout, 'drain');
  };
  try {
    const watch = nflog.watch({ group, snaplen, conntrack }, { names: write === undefined, bigint: true });
    await watch.ready;
    if (write !== undefined && write !== '-') file = openSync(write, 'w', OWNER_ONLY);
    if (write !== undefined) await put(pcapHeader());
    console.error(`nlkit: reading group ${group}`);
    let seen = 0;
    for await (const event of watch) {
      if (event.type === 'packet') await put(format(event.value));
      else if (json) await put(`${toJson(event)}\n`);
      else console.error('nlkit: overflow: some packets were lost');
      if (event.type === 'packet' && ++seen === count) break;
    }
  } finally {
    if (file !== undefined) closeSync(file);
    await nflog.close();
  }
}
