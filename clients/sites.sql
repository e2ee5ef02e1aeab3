-- A table with a key and a view, for the examples to find beside meters.csv.
create table sites (meter text primary key, name varchar(20) not null, fuse numeric(5, 1));
comment on column sites.fuse is 'In amperes';
insert into sites values ('north', 'Mill', 63), ('south', 'School', 40.5);
create view large_sites as select meter, name from sites where fuse > 50;
