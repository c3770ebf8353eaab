function r = solve_capacity(varargin)
%SOLVE_CAPACITY The Theta and precoder W for the rate of several streams.
%   r = bdris.solve_capacity(hRI, hIT, hRT, 'NoisePower', noise, name, value, ...)
%   maximises log2(det(I + H * W * W' * H' / noise)), with norm(W, 'fro')^2 =
%   TxPower. The search is local. The channels are as in bdris.solve_mimo.
%
%     'NoisePower'  In the unit of TxPower, not in dB. One number, or one for each
%                   link. With one link, a vector sweeps the SNR.
%     'TxAntennas'  Each run of so many columns is one transmitter, which sends at
%                   most TxPower. Or a count for each. 1 limits each antenna.
%     The surface's options, 'TxPower', 'Theta', 'Threads', 'Tol', 'MaxIter'
%                   As in bdris.solve_mimo. With 'Wideband' hRI is Nr x N x S x B.
%
%     r.theta        N x N x B, or N x N x 1 x B for S subcarriers. If the surface's table
%                    has subcarriers, N x N x S x B.
%     r.channel      Nr x Nt x B, or Nr x Nt x S x B.
%     r.precoder     Nt x min(Nr, Nt) x B, or with S before B. Strongest stream first.
%     r.rate         B x 1, in bit/s/Hz.
%     r.upper_bound, r.iterations, r.converged  B x 1, as in bdris.solve_mimo.
%
%   Example:
%     hRI = randn(2, 16) + 1i * randn(2, 16); hIT = randn(16, 4) + 1i * randn(16, 4);
%     r = bdris.solve_capacity(hRI, hIT, [], 'NoisePower', 0.1);
%     assert(abs(sum(log2(1 + svd(r.channel * r.precoder).^2 / 0.1)) - r.rate) < 1e-9);
%
%   See also bdris.solve_mimo, bdris.solve_sum_rate.

r = bdris.internal.gateway('solve_capacity', varargin{:});
end
