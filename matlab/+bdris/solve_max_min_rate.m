function r = solve_max_min_rate(varargin)
%SOLVE_MAX_MIN_RATE The Theta and linear precoder for the largest least rate of K users.
%   r = bdris.solve_max_min_rate(hRI, hIT, hRT, 'NoisePower', noise, name, value, ...)
%   is bdris.solve_sum_rate for users with one antenna and without weights. r.rate
%   is the least of r.user_rate, or with 'Ergodic' the mean of each draw's least.
%
%   Example:
%     hRI = randn(3, 16) + 1i * randn(3, 16); hIT = randn(16, 4) + 1i * randn(16, 4);
%     r = bdris.solve_max_min_rate(hRI, hIT, [], 'NoisePower', 0.1, 'GroupSize', 4);
%     assert(max(r.user_rate) - r.rate < 1e-6);
%
%   See also bdris.solve_sum_rate, bdris.solve_min_power.

r = bdris.internal.gateway('solve_max_min_rate', varargin{:});
end
