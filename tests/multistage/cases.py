"""A tiny plant for each rule, with its least makespan worked out on paper."""

RESTS = "stage,max_wait,wait_in; mix,any,tank"
CASES = {
    # The mixer is washed first.
    "last-made": {
        "products": "product,batches,mix; Nut,0,2; Plain,1,2",
        "units": "unit,stage,last_made; M1,mix,Nut",
        "cleanup": "from,to,time; Nut,Plain,3",
    },
    # The second wash waits for the first.
    "one-wash-at-a-time": {
        "products": "product,batches,mix; A,1,2; B,1,2; C,1,2; D,1,2",
        "units": "unit,stage; M1,mix; M2,mix",
        "cleanup": "from,to,time; *,*,3",
        "resources": "resource,capacity; Skid,1",
        "uses": "resource,stage,during; Skid,mix,wash",
    },
    # Five packers run two of the three lines.
    "crew": {
        "products": "product,batches,pack; A,3,2",
        "units": "unit,stage; L1,pack; L2,pack; L3,pack",
        "resources": "resource,capacity; Packers,5",
        "uses": "resource,stage,during,amount; Packers,pack,work,2",
    },
    # Only the first hour needs the operator, and the reactor is always open.
    "starts-on-shift": {
        "products": "product,batches,react; A,3,7",
        "resources": "resource,capacity; Operator,1",
        "shifts": "unit,days,from,to; Operator,daily,06:00,14:00",
        "uses": "resource,stage,during,hours; Operator,react,work,1",
    },
    # The tank is held until filling ends.
    "tank-feeds-line": {
        "products": "product,batches,tank,fill; A,2,2,3",
        "stages": "stage,max_wait,empty_time; tank,any,all",
    },
    # The cooker is held for the first half hour of cooling.
    "pumping-over": {
        "products": "product,batches,cook,cool; A,3,3,2",
        "stages": "stage,empty_time; cook,0.5",
    },
    # O1 is three equal batches, which only Big holds.
    "orders-in-kg": {
        "products": "product,batch_size,mix; A,1000,2",
        "orders": "order,product,quantity; O1,A,2500; O2,A,400",
        "units": "unit,stage,capacity; Big,mix,1000; Small,mix,500",
    },
    # A rests, and B is made meanwhile.
    "rest-by-product": {
        "products": "product,batches,mix,fill; A,1,1,1; B,1,1,1",
        "stages": RESTS,
        "waits": "product,stage,min_wait; A,mix,3",
    },
    # A would keep too long if it were mixed before the mixer's stop.
    "hold-by-product": {
        "products": "product,batches,mix,fill; A,1,2,1",
        "stages": RESTS,
        "waits": "product,stage,max_wait; A,mix,1",
        "downtime": "unit,start,end; fill,0,10; mix,2,12",
    },
    # The step stops for the hour's break.
    "pause-over-lunch": {
        "products": "product,batches,pack; A,1,7",
        "shifts": "days,from,to; daily,06:00,12:00; daily,13:00,17:00",
        "stages": "stage,pause; pack,yes",
    },
}
MAKESPANS = dict(zip(CASES, [5, 10, 4, 37, 10, 12, 6, 5, 15, 14], strict=True))
