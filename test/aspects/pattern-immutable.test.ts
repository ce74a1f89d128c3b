import { wrap } from 'overtime-apm';
import { expect, test } from 'vitest';
import { Aggregatable } from '../../examples/aspects/aggregatable.js';
import { mutator } from '../../examples/aspects/freezable.js';
import { immutable } from '../../examples/aspects/immutable.js';
import { Model } from '../../examples/aspects/model.js';

const Box = immutable(
  class Box {
    static EMPTY = new this([]);
    constructor(value) {
      this.value = value;
    }
    with(value) {
      return new this.constructor(value);
    }
  },
);

test('no field changes after construction, however the object was made', () => {
  for (const box of [new Box(1), new Box(1).with(2), Box.EMPTY]) {
    expect(box).toBeInstanceOf(Box);
    expect(() => (box.value = 3)).toThrow(TypeError);
    expect(() => (box.other = 3)).toThrow(TypeError);
    expect(() => delete box.value).toThrow(TypeError);
  }
});

test('the data in its fields is frozen to any depth, and can still be read', () => {
  const data = () => ({
    list: [{ n: 1 }],
    map: new Map([['k', [1]]]),
    set: new Set([1]),
    at: new Date(0),
  });
  const { value } = new Box(data());
  expect(() => value.list.push(1)).toThrow(TypeError);
  expect(() => value.list[0].n++).toThrow(TypeError);
  expect(() => value.map.get('k').pop()).toThrow(TypeError);
  expect(() => value.map.set('k', 2)).toThrow('Box.value.map.set: the object is immutable.');
  expect(() => value.set.clear()).toThrow('Box.value.set.clear: the object is immutable.');
  expect(() => value.at.setFullYear(2000)).toThrow('the object is immutable.');
  expect(value).toEqual(data());
});

test('data may have a cycle, and be shared by two objects', () => {
  const ring = new Map();
  ring.set('self', ring);
  expect(new Box(ring).value).toBe(new Box(ring).value.get('self'));
});

test('a subclass is frozen after its own constructor, and must be immutable too', () => {
  const Labelled = immutable(
    class Labelled extends Box {
      label = 'a';
      constructor() {
        super(1);
        this.value++;
      }
    },
  );
  const box = new Labelled();
  expect({ ...box }).toEqual({ value: 2, label: 'a' });
  expect(() => (box.label = 'b')).toThrow(TypeError);
  class Loose extends Box {}
  expect(() => new Loose()).toThrow('Loose extends Box, so it needs immutable() too.');
});

test('private fields are guarded behind setters and mutators, which the constructor may use', () => {
  class Base {
    #count = 0;
    get count() {
      return this.#count;
    }
    set count(count) {
      this.#count = count;
    }
    add() {
      this.#count++;
    }
  }
  wrap(Base, mutator);
  const Counter = immutable(
    class Counter extends Base {
      constructor() {
        super();
        this.count = 1;
        this.add();
      }
    },
  );
  const counter = new Counter();
  expect(() => (counter.count = 5)).toThrow('Counter.count: the object is immutable.');
  expect(() => counter.add()).toThrow('Base.add: the object is frozen.');
  expect(counter.count).toBe(2);
});

test('declared children are frozen with it, and references are not', () => {
  class Part extends Model {
    n = 0;
  }
  const Order = immutable(
    class Order extends Aggregatable {
      static children = ['lines'];
      lines = [new Part()];
      tags = new Set();
      customer = new Part();
    },
  );
  const order = new Order();
  expect(() => order.lines[0].n++).toThrow('Part.n: the object is frozen.');
  expect(() => order.lines.pop()).toThrow('Order.lines: the object is frozen.');
  expect(() => order.tags.add(1)).toThrow('Order.tags.add: the object is immutable.');
  expect(++order.customer.n).toBe(1);
});

test('what cannot be made immutable is refused, each time', () => {
  const data = { bytes: Buffer.alloc(1) };
  for (let attempt = 0; attempt < 2; attempt++) {
    expect(() => new Box(data)).toThrow('Box.value.bytes holds bytes, which cannot be frozen.');
  }
  expect(() => new Box(Object.freeze(new Map()))).toThrow('Box.value cannot be guarded');
  expect(() => immutable({})).toThrow('immutable() takes a class.');
  expect(() => Box(1)).toThrow('Box must be called with new.');
  // Built from text, since a compiler may rename a class that refers to itself.
  const Money = new Function('return class Money { twice() { return new Money(); } }')();
  expect(() => immutable(Money)).toThrow('"new Money" within the class is mutable');
});
