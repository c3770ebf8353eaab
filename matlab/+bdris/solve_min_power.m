function r = solve_min_power(varargin)
%SOLVE_MIN_POWER The Theta and linear precoder that give K users their SINRs most cheaply.
%   r = bdris.solve_min_power(hRI, hIT, hRT, 'NoisePower', noise, 'Sinr', sinr, ...)
%   is bdris.solve_max_min_rate with targets in place of 'TxPower'.
%
%     'Sinr'  One number, K numbers, or K x B. A ratio, not in dB. It holds in
%             every draw and on every subcarrier.
%
%   In place of r.rate and r.upper_bound:
%
%     r.tx_power     B x 1, the power of r.precoder. Inf where no design was found.
%     r.lower_bound  B x 1. No Theta with these groups needs less.
%     r.feasible     B x 1. Where it is false, the precoder is zero.
%
%   Example:
%     hRI = randn(3, 16) + 1i * randn(3, 16); hIT = randn(16, 4) + 1i * randn(16, 4);
%     r = bdris.solve_min_power(hRI, hIT, [], 'NoisePower', 0.1, 'Sinr', 7);
%     assert(r.feasible && all(abs(r.user_rate - 3) < 1e-6));
%
%   See also bdris.solve_max_min_rate, bdris.solve_sum_rate.

r = bdris.internal.gateway('solve_min_power', varargin{:});
end
