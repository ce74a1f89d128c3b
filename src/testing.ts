export { memoryExporter, type MemoryExporter } from './exporters/memory.js';
