export type { IpsetElements } from './elements';
export { Ipset } from './ipset';
export type { IpsetSets } from './sets';
export type {
  IpsetElement,
  IpsetElementFields,
  IpsetElementInput,
  IpsetFilter,
  IpsetName,
  IpsetSet,
  IpsetSetInput,
  IpsetType,
} from './types';
