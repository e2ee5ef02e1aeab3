export { writeDemo } from '../../dist/src/demo/demo.js';
