// Checks the entries of `port_forwards`.
import { badInput, constrain, eachElement, ipAddress, outOfRange, u16 } from '../../codec/internal';
import { checkFields, oneOf, refuse, writes } from './fields';
import { switched, zone } from './interfaces';
import type { AnyPortForward } from './types';

type ForwardedPorts = AnyPortForward['port'];

const RANGE = /^(\d+) ?- ?(\d+)$/;

/** The first and the last port of a port or a range. */
export function boundsOf(ports: ForwardedPorts): [first: number, last: number] {
  const [, first = ports, last = ports] = RANGE.exec(String(ports)) ?? [];
  return [Number(first), Number(last)];
}

export function countOf(ports: ForwardedPorts): number {
  const [first, last] = boundsOf(ports);
  return last - first + 1;
}

const port = writes(constrain(u16, { min: 1 }));

function portOrRange(value: ForwardedPorts): void {
  if (typeof value !== 'string' || !RANGE.test(value)) return port(value);
  const [first, last] = boundsOf(value);
  if (first < 1 || first > last || last > 65535) throw outOfRange('a rising range of ports from 1 to 65535', value);
}

export function checkForward(entry: AnyPortForward): void {
  const checks = {
    zone,
    protocol: oneOf('tcp', 'udp', 'sctp'),
    port: portOrRange,
    to: writes(ipAddress),
    to_port: portOrRange,
    hairpin: switched,
  };
  checkFields(entry, checks, ['zone', 'port', 'to']);
  if (![1, countOf(entry.port)].includes(countOf(entry.to_port ?? entry.port))) {
    refuse('to_port', "must be one port, or as many as 'port'");
  }
}

/** No port of a zone may be forwarded twice. */
export function checkNoOverlap(forwards: readonly AnyPortForward[]): void {
  const taken = new Map<string, Set<number>>();
  eachElement(forwards, ({ zone: name, protocol = 'tcp', port: ports, to }) => {
    const family = to.includes(':') ? 'IPv6' : 'IPv4';
    const numbers = taken.get(`${name} ${protocol} ${family}`) ?? new Set<number>();
    taken.set(`${name} ${protocol} ${family}`, numbers);
    const [first, last] = boundsOf(ports);
    for (let number = first; number <= last; number++) {
      if (numbers.has(number))
        throw badInput(`${protocol} port ${number} of zone ${name} (${family}) is declared twice`);
      numbers.add(number);
    }
  });
}
