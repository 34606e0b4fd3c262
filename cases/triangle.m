function mpc = triangle
%TRIANGLE  The congestion case as a MATPOWER file.
%   Synthetic. The arithmetic is in congestion.yaml.
mpc.version = '2';
mpc.baseMVA = 100;

%   bus_i type  Pd  Qd  Gs  Bs area  Vm  Va baseKV zone Vmax Vmin
mpc.bus = [
        1    3   0   0   0   0    1   1   0    230    1  1.1  0.9;
        2    2   0   0   0   0    1   1   0    230    1  1.1  0.9;
        3    1 300   0   0   0    1   1   0    230    1  1.1  0.9;
];

%     bus  Pg  Qg Qmax  Qmin  Vg mBase status Pmax Pmin
mpc.gen = [
        1   0   0  100  -100   1   100      1  400    0;
        2   0   0  100  -100   1   100      1  400    0;
];

%    fbus tbus  r    x  b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
        1    2  0  0.1  0     0     0     0     0     0      1   -360    360;
        2    3  0  0.1  0     0     0     0     0     0      1   -360    360;
        1    3  0  0.1  0   180     0     0     0     0      1   -360    360;
];

%   model startup shutdown  n  c1  c0
mpc.gencost = [
        2       0        0  2  20   0;
        2       0        0  2  50   0;
];

mpc.bus_name = {'A'; 'B'; 'C'};
mpc.gen_name = {'cheap'; 'dear'};
mpc.branch_name = {'AB'; 'BC'; 'AC'};
