// A small database with the tables and value domains of TPC-H, from the project's own seeded generator.
import { seededRandom } from '../../dist/src/random.js';

const random = seededRandom(22);
const upTo = (count) => 1 + Math.floor(random() * count);
const pick = (choices) => choices[upTo(choices.length) - 1];
const words = (text) => text.split(',');
const money = (low, high) => (low + random() * (high - low)).toFixed(2);
const day = (number) => new Date(Date.UTC(1992, 0, 1 + number)).toISOString().slice(0, 10);
const numbered = (count, makeRow) => Array.from({ length: count }, (_, i) => makeRow(i + 1));
const remark = () =>
  numbered(4, () => pick(words('special,requests,Customer,Complaints,quiet,parcels'))).join(' ');

const REGIONS = words('AMERICA,ASIA,EUROPE');
const NATIONS = words('BRAZIL,INDIA,FRANCE,CANADA,JAPAN,GERMANY');
const [SUPPLIERS, PARTS, CUSTOMERS, ORDERS] = [24, 120, 90, 700];
const supplierOf = (part, choice) => 1 + ((part + choice * 7) % SUPPLIERS);

function lineItems([order, , , , ordered]) {
  const start = (Date.parse(ordered) - Date.UTC(1992, 0, 1)) / 864e5;
  return numbered(upTo(7), (line) => {
    const [part, quantity, shipped] = [upTo(PARTS), upTo(50), start + upTo(120)];
    const dates = [shipped, start + 30 + upTo(60), shipped + upTo(30)].map(day);
    const shipping = [pick(words('DELIVER IN PERSON,NONE')), pick(words('AIR,MAIL,SHIP,RAIL'))];
    return [
      order,
      part,
      supplierOf(part, upTo(3)),
      line,
      quantity,
      money(quantity * 900, quantity * 1100),
      money(0, 0.1),
      money(0, 0.08),
      pick('RAN'),
      pick('OF'),
      ...dates,
      ...shipping,
    ];
  });
}

export function tpchSql() {
  const nation = () => upTo(NATIONS.length);
  const phone = () => `${10 + upTo(9)}-${100 + upTo(899)}`;
  // A third of the customers never order.
  const orders = numbered(ORDERS, (key) => [
    key,
    upTo((CUSTOMERS * 2) / 3),
    pick('OF'),
    money(1000, 400_000),
    day(upTo(2400)),
    pick(words('1-URGENT,2-HIGH,3-MEDIUM')),
    0,
    remark(),
  ]);
  const partType = () =>
    `${pick(words('PROMO,ECONOMY,MEDIUM'))} ${pick(words('POLISHED,ANODIZED'))} ${pick(words('BRASS,STEEL'))}`;
  const tables = {
    'region (r_regionkey int, r_name char(25))': REGIONS.map((name, i) => [i, name]),
    'nation (n_nationkey int, n_name char(25), n_regionkey int)': NATIONS.map((name, i) => [
      i + 1,
      name,
      i % 3,
    ]),
    'supplier (s_suppkey int, s_name char(25), s_nationkey int, s_phone char(15), s_acctbal numeric(15,2), s_comment varchar(101))':
      numbered(SUPPLIERS, (key) => [key, `Supplier#${key}`, nation(), phone(), money(-999, 9999), remark()]),
    'customer (c_custkey int, c_name varchar(25), c_nationkey int, c_phone char(15), c_acctbal numeric(15,2), c_mktsegment char(10))':
      numbered(CUSTOMERS, (key) => [
        key,
        `Customer#${key}`,
        nation(),
        phone(),
        money(-999, 9999),
        pick(words('BUILDING,MACHINERY')),
      ]),
    'part (p_partkey int, p_name varchar(55), p_brand char(10), p_type varchar(25), p_size int, p_container char(10))':
      numbered(PARTS, (key) => [
        key,
        `${pick(words('forest,green,ivory'))} ${pick(words('green,lace'))}`,
        `Brand#${upTo(3)}`,
        partType(),
        upTo(15),
        pick(words('SM BOX,MED BOX,LG BOX')),
      ]),
    'partsupp (ps_partkey int, ps_suppkey int, ps_availqty int, ps_supplycost numeric(15,2))': numbered(
      PARTS,
      (part) => numbered(3, (choice) => [part, supplierOf(part, choice), upTo(9999), money(1, 1000)]),
    ).flat(),
    'orders (o_orderkey bigint, o_custkey int, o_orderstatus char(1), o_totalprice numeric(15,2), o_orderdate date, o_orderpriority char(15), o_shippriority int, o_comment varchar(79))':
      orders,
    [`lineitem (l_orderkey bigint, l_partkey int, l_suppkey int, l_linenumber int, l_quantity numeric(15,2), l_extendedprice numeric(15,2),
      l_discount numeric(15,2), l_tax numeric(15,2), l_returnflag char(1), l_linestatus char(1), l_shipdate date, l_commitdate date,
      l_receiptdate date, l_shipinstruct char(25), l_shipmode char(10))`]: orders.flatMap(lineItems),
  };
  return Object.entries(tables)
    .map(
      ([table, rows]) =>
        `create table ${table}; insert into ${table.split(' ')[0]} values ${rows.map((row) => `('${row.join("','")}')`).join(',')};`,
    )
    .join('\n');
}
