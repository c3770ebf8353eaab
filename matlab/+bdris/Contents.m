% bdris-fast: optimal scattering matrices for beyond-diagonal surfaces (BD-RIS).
%
% The channel is hRT + hRI * Theta * hIT, with no conjugate. Batch axes come last.
%
%   build              - Compile the toolbox, once.
%   solve_siso         - The most power, with one antenna at each end.
%   solve_miso         - The most power at one antenna, from several.
%   solve_mimo         - The most power of one stream, with any antennas.
%   solve_multiuser    - The largest weighted sum of the users' powers.
%   solve_capacity     - The rate of several streams to one receiver.
%   solve_sum_rate     - The weighted sum of the users' rates.
%   solve_max_min_rate - The largest rate that every user gets.
%   solve_min_power    - The least power that gives each user its SINR.
%   solve_custom       - The largest value of your own function.
%
% Every solver takes every surface. "help bdris.solve_siso" lists the options.
%
% The folder compat has func_theta and func_upper_bound_GC, for existing scripts.
