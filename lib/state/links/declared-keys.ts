// The keys that a link of ours was declared with, which it keeps as notes, and what becomes of those that leave.
import type { Link } from '../../route';
import { notesOf } from '../apply/notes';
import type { InterfaceConfig } from '../config/types';

const SETTINGS = ['mtu', 'mac', 'master', 'forwarding', 'ipv6_forwarding', 'accept_ra', 'wireguard'] as const;
/** The kinds that can be made with or without a `link`. */
const TUNNELS = /^(gre|gretap|erspan|ip6gre|ip6gretap|ip6erspan|ipip|sit|ip6tnl|vti|vti6|xfrm)$/;
const KEY_NOTE = new RegExp(`^(${SETTINGS.join('|')}|link|state|data\\..+|port\\..+)$`);

/** What a new bridge has. The kernel's br_dev_setup and br_multicast_ctx_init set these. */
export const BRIDGE_DEFAULTS: Readonly<Record<string, unknown>> = {
  stpState: 0,
  stpMode: 'auto',
  priority: 32768,
  forwardDelay: 15,
  helloTime: 2,
  maxAge: 20,
  ageingTime: 300,
  fdbMaxLearned: 0,
  groupFwdMask: 0,
  groupAddress: '01:80:c2:00:00:00',
  vlanFiltering: false,
  vlanProtocol: '802.1q',
  vlanDefaultPvid: 1,
  vlanStatsEnabled: false,
  vlanStatsPerPort: false,
  mcastSnooping: true,
  mcastRouter: 1,
  mcastQuerier: false,
  mcastQueryUseIfaddr: false,
  mcastHashMax: 4096,
  mcastLastMemberCount: 2,
  mcastStartupQueryCount: 2,
  mcastLastMemberInterval: 1,
  mcastMembershipInterval: 260,
  mcastQuerierInterval: 255,
  mcastQueryInterval: 125,
  mcastQueryResponseInterval: 10,
  mcastStartupQueryInterval: 31.25,
  mcastStatsEnabled: false,
  mcastIgmpVersion: 2,
  mcastMldVersion: 1,
  nfCallIptables: false,
  nfCallIp6tables: false,
  nfCallArptables: false,
  noLinklocalLearn: false,
  mcastVlanSnooping: false,
  mstEnabled: false,
  mdbOffloadFailNotification: false,
  fdbLocalVlan0: false,
};

/** The notes for a link of ours. With no entry, it is the other end of a declared veth. */
export function keyNotesOf(entry: InterfaceConfig | undefined, all: readonly InterfaceConfig[]): string[] {
  if (entry === undefined) return [];
  const { name, kind, link, data = {} } = entry;
  const isOwnMaster = all.some((other) => other.name === entry.master && other.kind !== undefined);
  return [
    // A port of a master of ours is noted there, so that a physical device needs no note.
    ...SETTINGS.filter((key) => entry[key] !== undefined && !(key === 'master' && isOwnMaster)),
    ...(kind === undefined ? ['state'] : []),
    ...(link !== undefined && TUNNELS.test(kind ?? '') ? ['link'] : []),
    ...Object.keys(data).flatMap((key) => (data[key] === undefined ? [] : `data.${key}`)),
    ...all.filter(({ master }) => master === name).map((port) => `port.${port.name}`),
  ];
}

/** The notes of the keys that a link was declared with, and is no longer. */
export function keysThatLeft(link: Link | undefined, wanted: readonly string[]): string[] {
  return notesOf(link).filter((note) => KEY_NOTE.test(note) && !wanted.includes(note));
}

/** The keys of `data` among these notes. */
export const dataKeysIn = (notes: readonly string[]): string[] =>
  notes.flatMap((note) => (note.startsWith('data.') ? note.slice('data.'.length) : []));
