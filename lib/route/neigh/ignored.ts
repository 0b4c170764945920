// The fields of a neighbour entry that the kernel would acknowledge and ignore.
import { badInput, show, within } from '../../codec/internal';
import { NTF, NTF_EXT, NUD } from './constants';
import { flagBits, isProxy, type Neighbour, type NeighbourInput } from './schema';

/** The states in which an entry has no link-layer address. */
export const UNRESOLVED: readonly unknown[] = ['none', 'incomplete', 'failed', NUD.NONE, NUD.INCOMPLETE, NUD.FAILED];

/** Whether these flags tell the kernel to resolve the entry by itself. */
const selfResolving = (flags: NeighbourInput['flags']): boolean =>
  flags !== undefined && (flagBits(flags) & (NTF.USE | (NTF_EXT.MANAGED << 8))) !== 0;

const isRouter = ({ flags }: NeighbourInput): boolean => (flagBits(flags) & NTF.ROUTER) !== 0;

/** Throws for a change to the entry `present` that the kernel would ignore. `sent` is the whole request. */
export function refuseIgnored(given: NeighbourInput, present: Neighbour, sent: NeighbourInput): void {
  const refuse = (key: keyof NeighbourInput, reason: string): never => {
    throw within(key, badInput(`cannot be set to ${show(given[key])} ${reason}`));
  };
  if ((given.protocol === 0 || given.protocol === 'unspec') && present.protocol) refuse('protocol', 'once it is set');
  const newLladdr = given.lladdr !== undefined && given.lladdr.toLowerCase() !== present.lladdr;
  if (present.proxy) return newLladdr ? refuse('lladdr', 'in a proxy entry') : undefined;
  const isManaged = selfResolving(sent.flags);
  if (!isManaged && !UNRESOLVED.includes(sent.state)) return;
  const reason = isManaged ? 'while the kernel resolves the entry' : `in state ${show(sent.state)}`;
  if (newLladdr) refuse('lladdr', reason);
  if (isRouter(sent) !== isRouter(present)) refuse('flags', reason);
  if (isManaged && given.state !== undefined && given.state !== present.state) refuse('state', reason);
}

/** Throws for a new entry's link-layer address that the kernel would ignore. A listed entry has it as a state. */
export function refuseIgnoredLladdr(input: NeighbourInput): void {
  const { lladdr, flags, state, type } = input;
  if (lladdr === undefined || type !== undefined) return;
  if (isProxy(input)) throw within('lladdr', badInput('a proxy entry has none'));
  if (selfResolving(flags)) throw within('lladdr', badInput("is found by the kernel, with 'managed' or 'use'"));
  if (UNRESOLVED.includes(state)) throw within('lladdr', badInput(`an entry in state ${show(state)} has none`));
}
