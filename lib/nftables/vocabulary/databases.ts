// Names from the system's own files. Each file is read once, on first use; one that is missing gives no names.
import { readFileSync } from 'node:fs';
import type { Database, DataType } from './types';

/** Names in both directions. */
export interface NameDatabase {
  readonly numbers: Map<string, number>;
  readonly names: Map<number, string>;
}

const NAME_FIRST = /^(?<name>\S+)\s+(?<number>\d+)\S*(?<aliases>.*)/;
const NUMBER_FIRST = /^\s*(?<number>\w+)\s+(?<name>\S+)/;
const ACCOUNT = /^(?<name>[^:]+):[^:]*:(?<number>\d+)/;

const FILES: Record<Database, [RegExp, ...string[]]> = {
  protocols: [NAME_FIRST, '/etc/protocols'],
  services: [NAME_FIRST, '/etc/services'],
  users: [ACCOUNT, '/etc/passwd'],
  groups: [ACCOUNT, '/etc/group'],
  realms: [NUMBER_FIRST, '/etc/iproute2/rt_realms', '/usr/share/iproute2/rt_realms'],
  devgroups: [NUMBER_FIRST, '/etc/iproute2/group', '/usr/share/iproute2/group'],
  labels: [NUMBER_FIRST, '/etc/connlabel.conf', '/etc/nftables/connlabel.conf'],
};

// For images that have no /etc/services.
const COMMON_SERVICES = `ftp-data 20,ftp 21,ssh 22,telnet 23,smtp 25,domain 53,bootps 67,bootpc 68,tftp 69,http 80,pop3 110,\
ntp 123,imap 143,snmp 161,bgp 179,ldap 389,https 443,submission 587,ldaps 636,imaps 993,pop3s 995,openvpn 1194`;

function linesOf(path: string): string[] {
  try {
    return readFileSync(path, 'utf8').split('\n');
  } catch {
    return [];
  }
}

const known = new Map<DataType, NameDatabase>();

/** The symbolic names of a type. */
export function namesOf(type: DataType): NameDatabase {
  let found = known.get(type);
  if (found !== undefined) return found;
  found = { numbers: new Map<string, number>(), names: new Map<number, string>() };
  const { numbers, names } = found;
  const add = (name: string, number: number): void => {
    if (!numbers.has(name)) numbers.set(name, number);
    if (!names.has(number)) names.set(number, name);
  };
  for (const [name, number] of Object.entries(type.symbols ?? {})) add(name, number);
  for (const [name, number] of Object.entries(type.newerSymbols ?? {})) numbers.set(name, number);
  if (type.database !== undefined) {
    const [pattern, ...paths] = FILES[type.database];
    const lines = [...paths.flatMap(linesOf), ...(type.database === 'services' ? COMMON_SERVICES.split(',') : [])];
    for (const line of lines) {
      const { name, number, aliases = '' } = pattern.exec(line.replace(/#.*/, ''))?.groups ?? {};
      if (Number.isInteger(Number(number)))
        for (const word of [name, ...(aliases.match(/\S+/g) ?? [])]) add(word, Number(number));
    }
  }
  known.set(type, found);
  return found;
}
