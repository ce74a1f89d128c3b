import { setImmediate as tick } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  Aggregatable,
  childrenOf,
  descendantsOf,
  parentOf,
} from '../../examples/aspects/aggregatable.js';
import { freeze } from '../../examples/aspects/freezable.js';
import { Model } from '../../examples/aspects/model.js';
import { watch } from '../../examples/aspects/notify.js';
import { Recorder } from '../../examples/aspects/recordable.js';

class Part extends Aggregatable {
  static children = ['main', 'list', 'byKey', 'spares'];
  list = [];
  byKey = new Map();
  spares = new Set();
  price = 0;

  constructor(name, ...list) {
    super();
    this.name = name;
    this.list.push(...list);
  }

  get total() {
    return this.list.reduce((sum, part) => sum + part.total, this.price);
  }

  /** A public call that does whatever the test needs. */
  edit(action) {
    return action(this);
  }
}

const parts = (names) => [...names].map((name) => new Part(name));
const namesOf = (objects) => Array.from(objects, ({ name }) => name).join('');

describe('aggregatable', () => {
  test('children in fields and collections know their parent until they are removed', () => {
    const [root, ...children] = parts('rabcd');
    const [a, b, c, d] = children;
    root.main = a;
    root.list[0] = b;
    root.byKey.set('c', c);
    root.spares.add(d);
    expect(children.map((child) => parentOf(child) === root)).not.toContain(false);
    delete root.main;
    root.list.length = 0;
    root.byKey.clear();
    root.spares = new Set();
    expect(children.filter(parentOf)).toEqual([]);
  });

  test("a visit takes each descendant once, with a subclass's children and without references", () => {
    class Kit extends Part {
      static children = ['manual'];
      manual = { name: 'm' };
      maker = new Part('x');
    }
    const kit = new Kit('k', new Part('a', new Part('b')), new Part('c'));
    kit.main = kit.list[0];
    expect(namesOf(descendantsOf(kit))).toBe('abcm');
    expect(parentOf(kit.manual)).toBe(kit);
    expect(parentOf(kit.maker)).toBeUndefined();
  });

  test('a second parent is refused and changes nothing, until the first lets go', () => {
    const [a, b, c, free] = parts('abcf');
    const [first, second] = [new Part('1', a), new Part('2', b, c)];
    for (const take of [
      () => (second.main = a),
      () => second.list.unshift(free, a),
      () => (second.list = [a]),
      () => second.byKey.set('a', a),
      () => second.spares.add(a),
    ]) {
      expect(take).toThrow('Part cannot be a child of Part: it already belongs to another Part.');
      expect(namesOf(childrenOf(second))).toBe('bc');
    }
    expect(parentOf(free)).toBeUndefined();
    second.list.push(first.list.pop());
    expect(parentOf(a)).toBe(second);
  });

  test('children may be reordered', () => {
    const { list } = new Part('r', ...parts('abc'));
    [list[0], list[2]] = [list[2], list[0]];
    expect(namesOf(list)).toBe('cba');
    expect(list.reverse()).toBe(list);
    expect(list.filter(parentOf)).toHaveLength(3);
  });

  test('a cycle is refused, also with a former child', () => {
    const [a, b, c] = parts('abc');
    expect(() => (a.main = a)).toThrow('it would contain itself');
    a.main = b;
    b.main = c;
    expect(() => (c.main = a)).toThrow('it would contain itself');
    a.main = undefined;
    c.main = a;
    expect(() => (a.main = b)).toThrow('it would contain itself');
  });

  test('children that it could not follow are refused', () => {
    expect(() => new Part('r', 'text')).toThrow('String cannot be a child of Part');
    expect(() => new Part('r', [new Part('a')])).toThrow('a collection within a collection');
    for (const field of ['#hidden', 'total']) {
      class Odd extends Part {
        static children = [field];
      }
      expect(() => new Odd()).toThrow(`Odd.${field} holds children, so make it a public field.`);
    }
  });

  test('the array that was assigned is no way around the parent', () => {
    const [root, a] = parts('ra');
    const list = [];
    root.list = list;
    list.push(a);
    expect(childrenOf(root)).toEqual([]);
  });

  test('freezing reaches the descendants and their collections, but no parent or reference', () => {
    const leaf = new Part('c');
    const root = new Part('a', new Part('b', leaf));
    leaf.maker = new Part('x');
    freeze(root.list[0]);
    expect(() => leaf.price++).toThrow('Part.price: the object is frozen.');
    expect(() => leaf.list.push(new Part('d'))).toThrow('Part.list: the object is frozen.');
    expect(() => leaf.byKey.clear()).toThrow('frozen');
    expect(() => delete leaf.name).toThrow('frozen');
    expect([++root.price, ++leaf.maker.price]).toEqual([1, 1]);
  });

  test('disposal takes each descendant once, last first, and goes on after a failure', async () => {
    const closed = [];
    const file = (name) => ({ [Symbol.dispose]: () => closed.push(name) });
    const broken = { [Symbol.asyncDispose]: () => Promise.reject(new Error('stuck')) };
    const root = new Part('r', file('a'), new Part('p', file('b')), broken, {}, file('c'));
    root.maker = file('reference');
    await expect(root[Symbol.asyncDispose]()).rejects.toMatchObject({
      message: 'Part could not dispose of every child.',
      errors: [{ message: 'stuck' }],
    });
    await root[Symbol.asyncDispose]();
    expect(closed).toEqual(['c', 'b', 'a']);
  });
});

describe('recordable', () => {
  function recorded(options) {
    const [a, b] = parts('ab');
    const root = new Part('r', a, b);
    return { root, a, b, recorder: new Recorder(root, options) };
  }

  test('a public call is one step, with its inner calls and its children', () => {
    const { root, a, recorder } = recorded();
    root.edit(() => {
      root.price = 1;
      a.edit(() => (a.price = 2));
    });
    root.edit(() => root.total);
    root.price = 1;
    a.price = 5;
    expect(recorder.steps).toEqual(['Part.edit', 'Part.price']);
    const totals = ['undo', 'undo', 'undo', 'redo'].map((key) => [recorder[key](), root.total]);
    expect(totals).toEqual([
      ['Part.price', 3],
      ['Part.edit', 0],
      [undefined, 0],
      ['Part.edit', 3],
    ]);
    root.price = 9;
    expect(recorder.redo()).toBeUndefined();
  });

  test('a removed child comes back as it was, with its parent', () => {
    const { root, b, recorder } = recorded();
    root.edit(() => (root.list.pop().price = 7));
    recorder.undo();
    expect([parentOf(b) === root, b.price]).toEqual([true, 0]);
  });

  test('an undo that would give a child two parents is refused as a whole', () => {
    const { root, b, recorder } = recorded();
    root.edit(() => (root.list.pop(), root.price++));
    const other = new Part('o', b);
    b.price++;
    expect(() => recorder.undo()).toThrow('already belongs to another Part');
    expect([namesOf(root.list), root.price, parentOf(b) === other]).toEqual(['a', 1, true]);
    expect(recorder.steps).toEqual(['Part.edit']);
  });

  test('a call that throws half-way leaves one step that takes it back', () => {
    const { root, recorder } = recorded();
    expect(() => root.edit(() => (root.price++, root.list.push(root)))).toThrow('contain itself');
    expect([root.price, recorder.undo(), root.price]).toEqual([1, 'Part.edit', 0]);
  });

  test('an async call is one step, with the calls it does not await, once they have ended', async () => {
    const { root, a, recorder } = recorded();
    const twice = async (part) => (part.price++, await tick(), part.price++, part.price++);
    let forgotten;
    await root.edit(async () => (await twice(root), void (forgotten = a.edit(twice))));
    expect(() => recorder.undo()).toThrow('Cannot undo Part.edit: it is still running.');
    await forgotten;
    expect([root.total, recorder.undo(), root.total]).toEqual([6, 'Part.edit', 0]);
  });

  test('calls that overlap are undone in the order of their changes', async () => {
    const { root, recorder } = recorded();
    const append = (text) =>
      root.edit(async () => ((root.name += text), await tick(), (root.name += text)));
    await Promise.all([append('1'), append('2')]);
    const names = recorder.steps.map(() => (recorder.undo(), root.name));
    expect(names).toEqual(['r121', 'r12', 'r1', 'r']);
  });

  test('a callback that outlives its call makes a step of its own', async () => {
    const { root, recorder } = recorded();
    let callback;
    root.edit(() => void (root.price++, (callback = tick().then(() => root.price++))));
    await callback;
    expect(recorder.steps).toEqual(['Part.edit', 'Part.price']);
  });

  test('private fields and references are not recorded', () => {
    class Page extends Part {
      #views = 0;
      view() {
        this.maker.price++;
        return ++this.#views;
      }
      maker = new Part('m');
    }
    const page = new Page('p');
    const recorder = new Recorder(page);
    expect([page.view(), recorder.undo(), page.view()]).toEqual([1, undefined, 2]);
  });

  test('the history is bounded, and misuse is refused', () => {
    const { root, recorder } = recorded({ limit: 2 });
    for (const price of [1, 2, 3]) root.price = price;
    while (recorder.undo());
    expect(root.price).toBe(1);
    freeze(root);
    expect(() => recorder.redo()).toThrow('Cannot redo Part.price: the object is frozen.');
    expect(() => new Recorder(root)).toThrow('This Part already has a Recorder.');
    expect(() => new Recorder({})).toThrow('needs a Model');
    expect(() => recorded({ limit: 0 })).toThrow('at least 1');
  });

  test('undo and redo pass through every state of any series of edits', () => {
    const edits = [
      (part, n) => (part.price = n),
      (part, n) => (part.main = new Part(`m${n}`)),
      (part) => delete part.main,
      (part, n) => part.list.splice(n, 1, new Part('x'), new Part('y')),
      (part) => part.list.reverse(),
      (part) => (part.list = part.list.slice(1)),
      (part, n) => part.byKey.set(n, part.list.pop() ?? new Part('k')),
      (part, n) => part.byKey.delete(n),
      (part) => part.spares.add(part.list[0]?.list.shift() ?? new Part('s')),
    ];
    const stateOf = (part) =>
      JSON.stringify(
        [part, ...descendantsOf(part)].map((each) => [
          each.name,
          each.price,
          'main' in each,
          namesOf(each.list),
          [...each.byKey.keys()],
          parentOf(each)?.name,
        ]),
      );
    const edit = fc.tuple(fc.nat(edits.length - 1), fc.nat(9), fc.nat(2));
    const property = fc.property(fc.array(fc.array(edit, { maxLength: 4 })), (calls) => {
      const { root, recorder } = recorded();
      const states = [stateOf(root)];
      for (const call of calls) {
        root.edit(() => {
          for (const [kind, where, n] of call)
            edits[kind]([...descendantsOf(root)][where] ?? root, n);
        });
        states[recorder.steps.length] ??= stateOf(root);
        expect(stateOf(root)).toBe(states.at(-1));
      }
      for (const state of states.toReversed().slice(1))
        expect((recorder.undo(), stateOf(root))).toBe(state);
      for (const state of states.slice(1)) expect((recorder.redo(), stateOf(root))).toBe(state);
    });
    fc.assert(property, { seed: 16, numRuns: 50 });
  });
});

describe('property change notification', () => {
  /** Gives a function that returns what the listener was told since it was last asked. */
  function listenTo(model) {
    const told = [];
    watch(model, (name, value) => told.push(Object(value) === value ? name : `${name}=${value}`));
    return () => told.splice(0);
  }

  test('a field and the getters that depend on it are told once, when the call has ended', () => {
    const part = new Part('a');
    const told = listenTo(part);
    part.edit(() => {
      part.edit(() => part.price++);
      part.price++;
      expect(told()).toEqual([]);
    });
    expect(told()).toEqual(['price=2', 'total=2']);
    part.edit(() => (part.price++, part.price--));
    expect(told()).toEqual([]);
  });

  test('a getter follows the descendants that it reads now', () => {
    const leaf = new Part('c');
    const root = new Part('a', new Part('b'));
    const told = listenTo(root);
    root.list[0].list.push(leaf);
    leaf.price = 3;
    expect(told()).toEqual(['total=3']);
    root.list.pop();
    leaf.price = 4;
    expect(told()).toEqual(['list', 'total=0']);
  });

  test("private fields count, changed by a setter, a subclass's method or after an await", async () => {
    class Counter extends Model {
      #count = 0;
      get count() {
        return this.#count;
      }
      set count(count) {
        this.#count = count;
      }
      async load() {
        await tick();
        this.#count = 9;
      }
    }
    class Doubled extends Counter {
      get twice() {
        return this.count * 2;
      }
      async load() {
        await super.load();
      }
    }
    const counter = new Doubled();
    const told = listenTo(counter);
    counter.count = 1;
    await counter.load();
    expect(told()).toEqual(['twice=2', 'count=1', 'twice=18', 'count=9']);
  });

  test('an async call tells at each await, and a call that throws tells what it changed', async () => {
    const part = new Part('a');
    const told = listenTo(part);
    const call = part.edit(async () => {
      part.name = 'half';
      part.name = 'loading';
      await tick();
      part.name = 'failed';
      throw new Error('offline');
    });
    await expect(call).rejects.toThrow('offline');
    expect(told()).toEqual(['name=loading', 'name=failed']);
  });

  test('getters may build new data, call methods, throw, and read models that refer to each other', () => {
    class Person extends Model {
      name = 'a';
      get card() {
        return { names: [this.shout(), this.friend.name], since: new Date(0) };
      }
      shout() {
        return this.name.toUpperCase();
      }
    }
    const [a, b] = [new Person(), new Person()];
    const told = listenTo(a);
    [a.friend, b.friend] = [b, a];
    expect(told()).toEqual(['card', 'friend']);
    a.shout();
    expect(told()).toEqual([]);
    b.name = 'b';
    expect(told()).toEqual(['card']);
    delete a.friend;
    expect(told()).toEqual(['friend=undefined', 'card=undefined']);
  });

  test('a getter may depend on the parent', () => {
    class Leaf extends Model {
      get owner() {
        return parentOf(this)?.name;
      }
    }
    const [root, leaf] = [new Part('r'), new Leaf()];
    const told = listenTo(leaf);
    root.main = leaf;
    root.name = 's';
    root.main = null;
    expect(told()).toEqual(['owner=r', 'owner=s', 'owner=undefined']);
  });

  test('undo is told like any other change', () => {
    const root = new Part('r', new Part('a'));
    const recorder = new Recorder(root);
    root.list[0].price = 2;
    const told = listenTo(root);
    recorder.undo();
    expect(told()).toEqual(['total=0']);
  });

  test('a listener that throws does not silence the others, and can be stopped', () => {
    const part = new Part('a');
    const stop = watch(part, () => {
      throw new Error('broken');
    });
    const told = listenTo(part);
    expect(() => (part.name = 'b')).toThrow('broken');
    stop();
    part.name = 'c';
    expect(told()).toEqual(['name=b', 'name=c']);
  });

  test('a listener may change a model, but not for ever', () => {
    const [a, b] = parts('ab');
    watch(a, () => (b.name = a.name));
    const told = listenTo(b);
    a.name = 'x';
    expect(told()).toEqual(['name=x']);
    watch(b, () => (a.name = `${b.name}!`));
    expect(() => (a.name = 'y')).toThrow('Listeners keep changing Part in a cycle.');
    expect(() => watch({}, () => {})).toThrow('watch() needs a Model.');
  });
});
