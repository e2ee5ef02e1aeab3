select array[1, 2], array[1.5, 2.5], array['a b', null, '', 'x"y', 'NULL'], array[[1, 2], [3, 4]], array[true], array[date '2024-01-01'], array[]::int[]
select '{1,2,3}'::int[], '{a,"b,c",NULL}'::text[], '{{1,2},{3,4}}'::int[], '{}'::float8[], '{1.5, 2}'::float8[]
select '{1,2'::int[]
select '{a}'::int[]
select array[]
select tags, tags::text, tags[1], tags[0], tags[-1], tags[9], tags[1:1], tags[2:], tags[-3:1], (array[[1, 2], [3, 4]])[2][1] from meters
select tags[id - 2] from meters
select array_length(tags, 1), array_length(tags, 2), cardinality(tags), array_lower(tags, 1), array_upper(tags, 1), array_ndims(tags) from meters
select array_length(array[[1, 2, 3], [4, 5, 6]], 2), cardinality(array[[1, 2], [3, 4]])
select tags || 'x'::text, tags || array['y'], 'w'::text || tags, array_append(tags, 'z'), array_prepend('a', tags), array_cat(tags, tags), tags || '{q}' from meters
select array_position(tags, 'solar'), array_remove(tags, 'solar'), array_remove(tags, null), array_to_string(tags, ';'), array_to_string(tags, '', '?') from meters
select array_to_string(array[1.5, 2]::float8[], ' '), array_to_string(array[true, false], ','), array[100::float8]::text, array[interval '1 mon']::text, array[1, 2]::text[], array['1']::int[]
select 'solar' = any(tags), 'solar' <> all(tags), 'ev' = any(tags), 'x' <> any(tags), 'f' < all(tags) from meters
select id = any(array[1, 2]), id = any('{3,NULL}'), id <> all('{1}'), id > any(array[2.5]), id = any(array[]::int[]), id = any(null::int[]) from meters
select name like any(array['Z%', '%nord']), code ilike all(array['a%', '%1']), name ~ any(array['^b']) from meters
select tags @> '{solar}', tags <@ array['solar', 'ev'], tags && '{ev,x}', tags @> '{NULL}', tags = '{solar}' from meters
select x::int[] from (values ('{1,2}'), ('{}'), (null)) t (x)
select id, unnest(tags) from meters
select id, tag from meters, unnest(tags) as tag
select id, t.tag, t.n from meters left join lateral unnest(tags) with ordinality as t (tag, n) on true
select * from unnest(array[1, 2], array['a', 'b', 'c'])
select unnest(array[[1, 2], [3, 4]])
select generate_series(1, 3), generate_series(10, 40, 10)
select id, generate_series(1, phases) * 2 as n from meters
select g, g + 1, g / 2 from generate_series(1, 5, 2) g
select * from generate_series(3, 1, -1) with ordinality
select generate_series from generate_series(1, 2::bigint)
~select * from generate_series(0.0, 1, 0.25)
select * from generate_series(1, 3, 0)
select id, n from meters, generate_series(1, phases) n
select i, tags[i] from meters, generate_subscripts(tags, 1) i
select array_agg(id order by id desc), array_agg(distinct site order by site), array_agg(name order by id) filter (where active) from meters
select array(select id from meters order by id desc), array(select 1 where false), (select array_agg(city) from sites where site = 40)
select row(1, 'a b', null)::text, (id, name)::text from meters
select (1, 2) < (1, 3), (1, null) = (1, 2), (1, null) = (2, 2), (1, 2) <> (1, 2), (1, 2) in ((1, 2), (3, 4)), (null, null) is null, (1, null) is not null
select info, info -> 'tariff', info ->> 'tariff', info -> 'limits' -> 1, info -> 0, info #> '{a,b}', info #>> '{limits,0}', info['tariff'], jsonb_typeof(info) from meters
select info ? 'tariff', info @> '{"tariff": "night"}', info @> '{"limits": [2.5]}', info @> '1' from meters
select '{"b":1,  "aa":2, "b":3}'::jsonb, '{"b":1,  "aa":2}'::json, '{"a": {"x":  1.50}}'::json ->> 'a', '"x"'::jsonb::text, '5'::jsonb::int, '{"a":1}'::json::jsonb
select '{a}'::json
select json_build_object('id', id, 'name', name, 'on', active, 'tags', tags), jsonb_build_object('id', id, 'r', rating), json_build_array(id, null, installed) from meters
select to_json(at), to_json(local), to_json(kwh), to_jsonb(note), to_json(array[1, 2]) from readings
select row_to_json(s), to_jsonb(s) from sites s
select json_agg(id order by id), jsonb_agg(name order by id), json_object_agg(id, active order by id) from meters
select json_agg(s order by site) from sites s
select jsonb_array_elements('[1, {"a": 2}]'), jsonb_array_length('[1, 2]'), jsonb_extract_path_text('{"a": {"b": "c"}}', 'a', 'b')
select * from jsonb_array_elements_text('["a", 1, null]')
select jsonb_object_keys(info) from meters where id = 1
select id, e.* from meters, jsonb_each_text(info) e where id <> 3
select * from json_each('{"a": 1, "a": [1,null], "c": null}')
select info || '{"z": 1}', info - 'tariff', info - array['a', 'limits'], info ?| array['a', 'tariff'], info ?& array['a'] from meters
select jsonb_pretty(info), jsonb_strip_nulls(info), '[1, "a", 2]'::jsonb - -1 from meters
select array_positions(tags, 'solar'), array_positions(tags, null), array_replace(tags, 'solar', 'sun') from meters
select '9007199254740993'::jsonb @> '9007199254740992', '[1.50, 100, 0.0]'::jsonb @> '[1.5, 1e2, -0]', '[10]'::jsonb @> '[1]', '["1"]'::jsonb @> '[1]'
