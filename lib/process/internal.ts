// What the layers above use of this folder, beyond its public names.
export { control, isProcessMessage, processMessage } from './events';
