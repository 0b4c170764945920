// What several families or tools need, and the core does not.
export { nfgenmsg } from './netfilter';
export { type NumberRange, respell, withEitherSeparator } from './spellings';
export {
  decodeTextFile,
  locate,
  normalizeText,
  placeMessage,
  readTextFile,
  readTextFileSync,
  type SourceText,
} from './text-file';
