-- beeline -u jdbc:hive2://localhost:10000/default -n hive -f clients/beeline/points.sql
select "-- tables";
show tables "points";
select "-- columns";
describe points;
select "-- points";
select * from points;
set hivevar:least=0;
select "-- count";
select count(1) from points where x > ${least};
select "-- browsed";
!columns points
