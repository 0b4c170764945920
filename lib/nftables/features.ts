// What a command uses that not every kernel has. A kernel refuses such a command with a bare errno.
import type { Fields } from '../codec/internal';
import { ERRNO } from '../socket';
import { partsOf } from './compile/commands';
import { isConstant, OPERATORS } from './compile/operands';
import { listOf } from './vocabulary/words';

const META_KEYS: Readonly<Record<string, string | undefined>> = {
  broute: "'meta broute', which needs Linux 6.4 and NFT_BRIDGE_META",
  ibrhwaddr: "'meta ibrhwaddr', which needs Linux 6.18 and NFT_BRIDGE_META",
};

function featureAt(key: string, value: unknown): string | undefined {
  const fields = (value ?? {}) as Fields;
  if (key === 'payload' && fields.tunnel !== undefined) return "a tunnel's inner headers, which need Linux 6.2";
  if (key === 'meta') return META_KEYS[fields.key as string];
  if (key === 'dccp option') return "'dccp option', which needs Linux 6.5, and in later kernels NFT_EXTHDR_DCCP";
  if (key === 'tunnel') return 'tunnel objects or their keys, which need NFT_TUNNEL and the netdev family';
  if (key === 'queue') return "'queue', which needs NFT_QUEUE";
  const variables = key in OPERATORS ? listOf(value).filter((operand) => !isConstant(operand)) : [];
  return variables.length > 1 ? `'${key}' between two variables, which needs Linux 6.13` : undefined;
}

function featureIn(node: unknown): string | undefined {
  if (typeof node !== 'object' || node === null) return undefined;
  for (const [key, value] of Object.entries(node)) {
    const found = featureAt(key, value) ?? featureIn(value);
    if (found !== undefined) return found;
  }
  return undefined;
}

const REFUSALS: readonly number[] = [ERRNO.EOPNOTSUPP, ERRNO.EINVAL, ERRNO.ENOENT, ERRNO.ERANGE];

/** Names the feature for whose lack the kernel may have refused a command with this negative errno. */
export function newerFeatureOf(command: unknown, errno: number): string | undefined {
  if (!REFUSALS.includes(-errno)) return undefined;
  const [verb, kind, body] = partsOf(command);
  const { dev, hook, flags, expr } = (body ?? {}) as Fields;
  const isMissing = errno === -ERRNO.ENOENT;
  let feature = kind === 'tunnel' ? featureAt(kind, body) : featureIn(expr);
  if (kind === 'chain' && dev !== undefined && hook === undefined && !isMissing) {
    feature = "a change of a chain's devices, which needs Linux 6.4 and a chain of the netdev family";
  } else if (kind === 'table' && listOf(flags).includes('persist'))
    feature = "the flag 'persist', which needs Linux 6.9";
  else if (kind === 'flowtable' && isMissing && verb !== 'delete')
    feature = 'a flowtable, which needs NF_FLOW_TABLE and devices that exist';
  return feature && `it uses ${feature}`;
}
