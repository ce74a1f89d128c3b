import type { Node } from 'oxc-parser';
import { innerExpression } from './syntax.js';

const MAX_LABEL_LENGTH = 100;

/**
 * Names what an `await` waits for: `db.query` for `await db.query(sql)`. It never holds an
 * argument or a literal, since either may be a secret.
 */
export function awaitLabel(awaited: Node): string {
  const label = describe(awaited).replace(/\(\)$/, '');
  return label.length > MAX_LABEL_LENGTH ? `…${label.slice(1 - MAX_LABEL_LENGTH)}` : label;
}

function describe(outer: Node): string {
  const node = innerExpression(outer);
  switch (node.type) {
    case 'Identifier':
      return node.name;
    case 'PrivateIdentifier':
      return `#${node.name}`;
    case 'ThisExpression':
      return 'this';
    case 'Super':
      return 'super';
    case 'ImportExpression':
      return 'import()';
    case 'MemberExpression':
      return node.computed
        ? `${describe(node.object)}[${describe(node.property)}]`
        : `${describe(node.object)}.${describe(node.property)}`;
    case 'CallExpression':
      return `${describe(node.callee)}()`;
    case 'TaggedTemplateExpression':
      return `${describe(node.tag)}()`;
    case 'NewExpression':
      return `new ${describe(node.callee)}()`;
    case 'ChainExpression':
      return describe(node.expression);
    case 'AwaitExpression':
      return describe(node.argument);
    case 'AssignmentExpression':
      return describe(node.right);
    case 'SequenceExpression':
      // Compilers call an imported function as `(0, module_1.load)(…)`.
      return describe(node.expressions.at(-1)!);
    case 'LogicalExpression':
      return `(${awaitLabel(node.left)} ${node.operator} ${awaitLabel(node.right)})`;
    case 'ConditionalExpression':
      return `(${awaitLabel(node.consequent)} or ${awaitLabel(node.alternate)})`;
    default:
      return '…';
  }
}
