-- CIMReader's query for the position of every switch.
select s.sup.sup.sup.sup.mRID mRID, s.sup.sup.sup.sup.name name, open, normalOpen no,
       l.CoordinateSystem cs, p.xPosition, p.yPosition
from Switch s, Location l, PositionPoint p
where s.sup.sup.sup.Location = l.sup.mRID and s.sup.sup.sup.Location = p.Location and p.sequenceNumber = 1
